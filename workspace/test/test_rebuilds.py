import os
import sys

import pytest

from workspace.build import Workspace, build
from workspace.steps import SetupError


@pytest.fixture
def workspace(tmp_path):
    """One Python package, and a `colcon` that logs its calls and fails on request."""
    (tmp_path / "pkg" / "pkg").mkdir(parents=True)
    (tmp_path / "pkg" / "setup.py").touch()
    colcon = tmp_path / "colcon"
    colcon.write_text(
        "#!/bin/sh\necho >> calls; echo $* > last_call\n"
        "mkdir -p install; touch install/local_setup.sh; ! test -e fail\n"
    )
    colcon.chmod(0o755)
    environment = {"PATH": f"{tmp_path}:{os.environ['PATH']}"}
    return Workspace(tmp_path, tmp_path, [tmp_path / "pkg"], environment, sys.executable)


def builds_so_far(workspace):
    build(workspace)
    return len((workspace.state / "calls").read_text())


def test_only_what_is_not_linked_causes_a_build(workspace):
    (package,) = workspace.packages
    assert builds_so_far(workspace) == 1
    (package / "pkg" / "module.py").touch()
    assert builds_so_far(workspace) == 1
    os.utime(package / "setup.py", (1, 1))
    assert builds_so_far(workspace) == 2


def test_a_build_that_did_not_finish_runs_again(workspace):
    (workspace.state / "fail").touch()
    with pytest.raises(SetupError, match=r"build\.log"):
        builds_so_far(workspace)
    (workspace.state / "fail").unlink()
    assert builds_so_far(workspace) == 2


def test_only_compiled_packages_follow_what_they_depend_on(workspace):
    depends = {"messages": "", "core": "messages", "plugin": "core", "script": "messages"}
    for name, dependency in depends.items():
        (folder := workspace.root / name).mkdir()
        (folder / ("setup.py" if name == "script" else "CMakeLists.txt")).touch()
        (folder / "package.xml").write_text(f"<depend>{dependency}</depend>")
        workspace.packages.append(folder)
    build(workspace)
    (workspace.root / "messages" / "New.msg").touch()
    build(workspace)
    assert "--packages-select messages core plugin --" in (workspace.root / "last_call").read_text()
