"""The workspace as plain colcon sees it."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ON_A_ROBOT = ["rovi_bringup", "rovi_core", "rovi_floor", "rovi_msgs", "rovi_ros"]


def colcon(folder, *words):
    command = ["colcon", "--log-base", os.devnull, *words]
    return subprocess.run(command, cwd=folder, check=True, stdout=subprocess.PIPE, text=True).stdout


def test_the_root_holds_just_the_packages_in_src(checkout):
    expected = sorted(f"src/{path.name}" for path in (checkout / "src").iterdir())
    assert sorted(colcon(checkout, "list", "--paths-only").split()) == expected


def test_a_robot_needs_neither_open3d_nor_pybullet(checkout):
    needed = colcon(checkout, "list", "--names-only", "--packages-up-to", "rovi_bringup").split()
    assert sorted(needed) == ON_A_ROBOT
    for name in needed:
        manifest = (checkout / "src" / name / "package.xml").read_text().lower()
        assert "open3d" not in manifest
        assert "pybullet" not in manifest
    imports = (
        "import sys; sys.modules.update(open3d=None, pybullet=None, rovi_sim=None);"
        "import rovi_bringup.replay, rovi_bringup.stacks, rovi_floor.job"
    )
    subprocess.run([sys.executable, "-c", imports], check=True)


def test_no_link_leaves_a_package(checkout):
    assert [path for path in (checkout / "src").rglob("*") if path.is_symlink()] == []


@pytest.fixture
def copies(checkout, tmp_path):
    """The packages, with no repository around them."""
    ignored = shutil.ignore_patterns("__pycache__", ".*")
    return shutil.copytree(checkout / "src", tmp_path / "source", symlinks=True, ignore=ignored)


@pytest.mark.slow
def test_a_python_package_installs_all_its_files_from_its_own_folder(copies, tmp_path):
    for package in (path.parent for path in copies.glob("*/setup.py")):
        colcon(tmp_path, "build", "--paths", package, "--install-base", f"install_{package.name}")
        prefix = tmp_path / f"install_{package.name}" / package.name
        (library,) = prefix.glob(f"**/*-packages/{package.name}")
        homes = {package / package.name: library}
        for name in ("config", "launch", "contract.yaml"):
            homes[package / name] = prefix / "share" / package.name / name
        for source, home in homes.items():
            for path in filter(Path.is_file, [source, *source.rglob("*")]):
                assert (home / path.relative_to(source)).read_bytes() == path.read_bytes()


@pytest.mark.slow
def test_a_packages_tests_find_their_modules_and_fixtures_in_its_own_folder(copies, monkeypatch):
    monkeypatch.delenv("ROVI_BUILD_SPACE", raising=False)  # as under plain colcon
    for tests in copies.glob("*/test"):
        command = [sys.executable, "-m", "pytest", "--setup-plan", "-qq", "test"]
        done = subprocess.run(command, cwd=tests.parent, capture_output=True, text=True)
        # rovi_moveit's are all skipped where MoveIt's messages are missing.
        skipped = tests.parent.name == "rovi_moveit" and done.returncode == 5
        assert done.returncode == 0 or skipped, done.stdout[-3000:]


@pytest.mark.parametrize(
    ("absent", "under_rovi", "outcome"),
    [("rovi_other", False, "skipped"), ("rovi_other", True, "failed"), ("own", False, "failed")],
)
def test_only_plain_colcon_skips_a_test_for_lack_of_another_package(
    tmp_path, monkeypatch, absent, under_rovi, outcome
):
    (tmp_path / "package.xml").write_text("<package><name>own</name></package>")
    (tmp_path / "test_import.py").write_text(f"def test_import():\n    import {absent}\n")
    monkeypatch.delenv("ROVI_BUILD_SPACE", raising=False)
    if under_rovi:
        monkeypatch.setenv("ROVI_BUILD_SPACE", str(tmp_path))
    command = [sys.executable, "-m", "pytest", "-p", "rovi_core.testing"]
    assert (
        f" 1 {outcome}"
        in subprocess.run(command, cwd=tmp_path, capture_output=True, text=True).stdout
    )


def test_there_is_one_version(checkout):
    files = [checkout / "pyproject.toml", *checkout.glob("src/*/setup.py")]
    files += checkout.glob("src/*/package.xml")
    pattern = r'(?m)(?:^ *version ?= ?"|<version>)([\d.]+)'
    (version,) = {re.search(pattern, path.read_text())[1] for path in files}
    for program in ([checkout / "rovi"], [sys.executable, "-m", "rovi_cli"]):
        assert subprocess.check_output([*program, "--version"], text=True) == f"rovi {version}\n"


def test_a_verb_finds_the_users_own_packages_after_rovis(checkout):
    environment = os.environ | {"AMENT_PREFIX_PATH": "/my/install", "ROVI_SKIP_BUILD": "1"}
    command = [checkout / "rovi", "exec", "printenv", "AMENT_PREFIX_PATH"]
    assert subprocess.check_output(command, env=environment, text=True).endswith(":/my/install\n")
