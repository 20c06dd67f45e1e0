"""Released Python names that have moved. Each still imports from its old place."""

import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

MOVED: dict[str, str] = {
    "rovi_arm_calibration.files.report.write_result": "rovi_arm_calibration.write_result",
    "rovi_arm_calibration.folders.open_session": "rovi_arm_calibration.open_session",
    "rovi_bringup.isolation.isolated_ros": "rovi_core.isolation.isolated_ros",
    "rovi_objects.antipodal.sample_antipodal_grasps": (
        "rovi_objects.grasping.antipodal.sample_antipodal_grasps"
    ),
    "rovi_objects.gripper.Grasp": "rovi_objects.Grasp",
    "rovi_objects.gripper.Gripper": "rovi_objects.Gripper",
    "rovi_objects.gripper.load_gripper": "rovi_objects.load_gripper",
    "rovi_rig.rig_file.RigFile": "rovi_rig.files.rig_file.RigFile",
    "rovi_rig.rig_file.read_rig": "rovi_rig.files.rig_file.read_rig",
    "rovi_rig.rig_file.write_rig": "rovi_rig.files.rig_file.write_rig",
    "rovi_rig.view.View": "rovi_core.CameraCapture",
}
"""From the released name to today's."""

MOVED_MODULES = {
    f"rovi_core.{name}": f"rovi_core.readers.{name}"
    for name in ("bags", "clouds", "images", "recordings")
}
"""The same, for a module that moved with all of its names."""


def keep_released_names(module_name: str) -> None:
    """Serve the old names of this module, and of the modules that are gone from below it.

    Call it with `__name__` in a package's `__init__`, and in any other module that lost a name.
    """
    _serve(sys.modules[module_name])
    if _FINDER not in sys.meta_path:
        # First, or a folder that is left with only a `__pycache__` would be taken for the module.
        sys.meta_path.insert(0, _MovedModules())
        sys.meta_path.append(_FINDER)  # last, so that it never hides a real module


def _serve(module: ModuleType) -> None:
    previous = vars(module).get("__getattr__")

    def moved(name: str) -> Any:
        old = f"{module.__name__}.{name}"
        if old in MOVED:
            home, _, new_name = MOVED[old].rpartition(".")
            return getattr(import_module(home), new_name)
        if old in MOVED_MODULES or _held_moved_names(old):
            return import_module(old)
        if previous:
            return previous(name)
        raise AttributeError(f"module '{module.__name__}' has no attribute '{name}'")

    vars(module)["__getattr__"] = moved


def _held_moved_names(module_name: str) -> bool:
    return any(old.startswith(f"{module_name}.") for old in MOVED)


class _RemovedModules(MetaPathFinder, Loader):
    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        return ModuleSpec(name, self, is_package=True) if _held_moved_names(name) else None

    def exec_module(self, module: ModuleType) -> None:
        _serve(module)
        homes_and_names = (old.rpartition(".")[::2] for old in MOVED)
        vars(module)["__all__"] = [n for home, n in homes_and_names if home == module.__name__]


class _MovedModules(MetaPathFinder, Loader):
    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in MOVED_MODULES else None

    def exec_module(self, module: ModuleType) -> None:
        moved = import_module(MOVED_MODULES[module.__name__])
        vars(module).update({name: getattr(moved, name) for name in ("__all__", *moved.__all__)})


_FINDER = _RemovedModules()
