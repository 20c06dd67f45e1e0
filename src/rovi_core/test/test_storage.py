import os
import subprocess
import sys
import tempfile

import numpy as np
import pytest

from rovi_core.config.documents import read_document
from rovi_core.errors import InputError
from rovi_core.writers.storage import ensure_log_folder, write_document


@pytest.mark.parametrize("name", ["a.yaml", "a.json"])
def test_a_document_comes_back_as_it_was_written(tmp_path, name):
    write_document(tmp_path / "new" / name, {"0123": np.eye(2), "tiny": 1e-9, "unknown": np.nan})
    expected = {"0123": [[1, 0], [0, 1]], "tiny": 1e-9, "unknown": None}
    assert read_document(tmp_path / "new" / name) == expected
    assert [path.name for path in (tmp_path / "new").iterdir()] == [name]


@pytest.mark.parametrize(
    ("fault", "said"),
    [
        ("os.fsync = lambda _: os.kill(os.getpid(), 9)", ""),
        ("resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))", "cannot write (File too large)"),
    ],
    ids=["killed", "no room"],
)
def test_a_write_that_is_cut_short_leaves_the_old_file_whole(tmp_path, fault, said):
    path = tmp_path / "a.yaml"
    write_document(path, {"old": 1})
    program = (
        "import os, pathlib, resource, sys; from rovi_core.writers.storage import write_atomically;"
        f"{fault}; write_atomically(pathlib.Path(sys.argv[1]), 'x' * 10_000)"
    )
    writer = subprocess.run([sys.executable, "-c", program, path], capture_output=True, text=True)
    assert writer.returncode != 0
    assert said in writer.stderr
    assert read_document(path) == {"old": 1}


def test_a_folder_that_cannot_be_made_is_an_input_error(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(InputError, match="cannot write"):
        write_document(tmp_path / "file" / "a.yaml", {})


def test_the_next_write_takes_over_what_a_killed_one_left(tmp_path):
    (tmp_path / ".a.unfinished.yaml").write_text("x" * 100)
    write_document(tmp_path / "a.yaml", {"a": 1})
    assert [(path.name, read_document(path)) for path in tmp_path.iterdir()] == [
        ("a.yaml", {"a": 1})
    ]


def test_ros_logs_elsewhere_if_its_home_cannot_be_written(tmp_path, monkeypatch):
    (tmp_path / "home").touch()  # permissions would not stop root
    monkeypatch.setenv("ROS_HOME", str(tmp_path / "home"))
    monkeypatch.setenv("ROS_LOG_DIR", "")
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    ensure_log_folder()
    assert [str(each) for each in tmp_path.glob("rovi-log-*")] == [os.environ["ROS_LOG_DIR"]]
