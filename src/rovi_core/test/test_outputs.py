import os
import signal
import subprocess
import sys
import time
from contextlib import suppress

import cv2
import numpy as np
import pytest

from rovi_core.errors import InputError
from rovi_core.readers.images import encode_image
from rovi_core.writers import moving_in
from rovi_core.writers.outputs import ResultFiles, result_folder

PATTERNS = ("lines.txt", "mask/*.png")


def run(out, text, masks=2, **options):
    with result_folder("job", out, PATTERNS, **options) as new:
        (new / "mask").mkdir()
        for name in ("lines.txt", *(f"mask/{index}.png" for index in range(masks))):
            (new / name).write_text(text)


def contents(out):
    files = (path for path in out.rglob("*") if path.is_file() and path.name != ".rovi-job.json")
    return {str(path.relative_to(out)): path.read_text() for path in files}


def test_a_run_replaces_the_last_and_leaves_the_users_files(tmp_path):
    run(tmp_path, "old", masks=3)
    (tmp_path / "mask/notes.txt").write_text("mine")
    run(tmp_path, "new", masks=1)
    assert contents(tmp_path) == {"lines.txt": "new", "mask/0.png": "new", "mask/notes.txt": "mine"}


@pytest.mark.parametrize("name", ["mask/0.png", "mask/7.png", "lines.txt"])
def test_a_file_that_the_user_added_or_changed_is_refused_before_the_work(tmp_path, name):
    run(tmp_path, "old")
    (tmp_path / name).write_text("own")
    before = contents(tmp_path)
    with pytest.raises(InputError, match="would be lost"), result_folder("job", tmp_path, PATTERNS):
        pytest.fail("the work began")
    assert contents(tmp_path) == before


def test_an_earlier_result_that_is_now_an_input_stays(tmp_path):
    run(tmp_path, "old", masks=3)
    run(tmp_path, "new", masks=1, inputs=[tmp_path / "mask/2.png"])
    assert contents(tmp_path)["mask/2.png"] == "old"
    with pytest.raises(InputError, match="is an input"):
        run(tmp_path, "newer", inputs=[tmp_path / "mask/../lines.txt"])
    run(tmp_path, "newest", masks=0)
    assert contents(tmp_path) == {"lines.txt": "newest"}


def test_a_failed_run_leaves_no_trace(tmp_path):
    with suppress(KeyboardInterrupt), result_folder("job", tmp_path / "a/b", PATTERNS) as new:
        (new / "lines.txt").write_text("half")
        raise KeyboardInterrupt
    assert not list(tmp_path.iterdir())


def test_two_runs_cannot_share_a_folder(tmp_path):
    with result_folder("job", tmp_path, PATTERNS) as new:
        (new / "lines.txt").write_text("first")
        with pytest.raises(InputError, match="another run"):
            run(tmp_path, "second")
    assert contents(tmp_path) == {"lines.txt": "first"}


WRITER = """
import pathlib, sys, time
from rovi_core.writers.outputs import result_folder
with result_folder("job", pathlib.Path(sys.argv[1]), ["lines.txt", "mask/*.png"]) as new:
    (new / "mask").mkdir()
    for name in ("lines.txt", *(f"mask/{index}.png" for index in range(500))):
        (new / name).write_text("new")
    print(flush=True)
    time.sleep(float(sys.argv[2]))
"""


def writer(out, pause_s):
    command = [sys.executable, "-c", WRITER, out, str(pause_s)]
    process = subprocess.Popen(command, stdout=subprocess.PIPE, start_new_session=True)
    process.stdout.readline()
    process.stdout.close()
    return process


def test_the_next_run_clears_up_after_a_kill(tmp_path):
    run(tmp_path, "old")
    (process := writer(tmp_path, 60)).kill()
    process.wait()
    assert (tmp_path / "lines.txt").read_text() == "old"
    run(tmp_path, "next", masks=0)
    assert contents(tmp_path) == {"lines.txt": "next"}


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGKILL])
def test_a_signal_in_the_last_move_leaves_the_new_results_whole(tmp_path, number):
    run(tmp_path, "old", masks=510)
    process = writer(tmp_path, 0)
    while (tmp_path / "lines.txt").read_text() == "old" and process.poll() is None:
        pass
    if process.returncode is None:
        os.killpg(process.pid, number)
    process.wait()
    deadline = time.monotonic() + 60
    while (tmp_path / ".unfinished-job" / moving_in.PLAN).exists() and time.monotonic() < deadline:
        time.sleep(0.01)
    assert [path.read_text() for path in tmp_path.glob("mask/*")] == ["new"] * 500


@pytest.mark.parametrize("name", ["a.png", "a.jpg", "a.bmp", "a.tif"])
def test_a_picture_is_known_again_and_still_opens(tmp_path, name):
    path = tmp_path / name
    for shade in (10, 200):
        picture = np.full((8, 8, 3), shade, np.uint8)
        ResultFiles("job", [path]).write({path: encode_image(path, picture)})
        assert np.array_equal(cv2.imread(str(path)), picture)
    with pytest.raises(InputError, match="would be lost"):
        ResultFiles("other job", [path])
    cv2.imwrite(str(path), picture)
    with pytest.raises(InputError, match="would be lost"):
        ResultFiles("job", [path])


def test_a_file_that_the_user_has_edited_is_theirs(tmp_path):
    ResultFiles("job", [path := tmp_path / "a.yaml"]).write({path: "a: 1\n"})
    ResultFiles("job", [path])
    path.write_text(path.read_text().replace("a: 1", "a: 2"))
    with pytest.raises(InputError, match="would be lost"):
        ResultFiles("job", [path])


def test_an_input_is_known_through_a_link(tmp_path):
    ResultFiles("job", [path := tmp_path / "a.yaml"]).write({path: "a: 1\n"})
    (tmp_path / "link.yaml").symlink_to(path)
    with pytest.raises(InputError, match="is an input"):
        ResultFiles("job", [tmp_path / "link.yaml"], [path])
    with pytest.raises(InputError, match="two results"):
        ResultFiles("job", [tmp_path / "link.yaml", path])
