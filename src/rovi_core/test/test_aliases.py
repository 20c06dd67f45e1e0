import subprocess
import sys
from importlib import import_module
from itertools import groupby

import pytest

from rovi_core.aliases import MOVED, MOVED_MODULES

BY_PACKAGE = {
    package: list(names) for package, names in groupby(sorted(MOVED), lambda n: n.split(".")[0])
}


@pytest.mark.parametrize("package", BY_PACKAGE)
def test_each_old_name_imports_in_a_fresh_interpreter_and_is_the_new_one(package):
    lines = []
    for old in BY_PACKAGE[package]:
        for dotted, alias in ((old, "old"), (MOVED[old], "new")):
            module, _, name = dotted.rpartition(".")
            lines.append(f"from {module} import {name} as {alias}")
        lines.append(f"assert old is new, '{old}'")
    done = subprocess.run(
        [sys.executable, "-c", "\n".join(lines)], capture_output=True, text=True, check=False
    )
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize(("old", "new"), MOVED_MODULES.items())
def test_a_moved_module_has_all_of_its_names_in_the_old_place(old, new):
    names = import_module(new).__all__
    assert names
    assert all(getattr(import_module(old), n) is getattr(import_module(new), n) for n in names)


def test_a_removed_module_serves_its_moved_names_and_no_others(tmp_path, monkeypatch):
    (tmp_path / "tidied").mkdir()
    (tmp_path / "tidied" / "__init__.py").write_text(
        "from rovi_core.aliases import keep_released_names\nkeep_released_names(__name__)\n"
    )
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setitem(MOVED, "tidied.gone.deep.root", "math.sqrt")
    monkeypatch.setitem(MOVED, "tidied.Old", "fractions.Fraction")
    assert import_module("tidied.gone.deep").root(9) == 3
    assert import_module("tidied").Old(1, 2) == 0.5
    with pytest.raises(AttributeError, match="no attribute 'cube'"):
        import_module("tidied.gone.deep").cube  # noqa: B018
    with pytest.raises(ModuleNotFoundError):
        import_module("tidied.never")
