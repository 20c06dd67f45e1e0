"""Which of a stack's cameras have a stored pose, and the node that publishes those."""

from collections.abc import Iterator
from dataclasses import dataclass, field

from rovi_bringup.stacks.environment import storage_scope
from rovi_bringup.stacks.options import Options
from rovi_bringup.stacks.plan import NodeSpec
from rovi_core.calibrations.cameras import StoredCamera
from rovi_core.calibrations.store import Store, match_cameras, read_store
from rovi_core.writers.storage import calibration_root


@dataclass(frozen=True)
class StoredPoses:
    cameras: dict[str, StoredCamera] = field(default_factory=dict)
    """By the stack's name for each."""
    nodes: list[NodeSpec] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def stored_poses(options: Options) -> StoredPoses:
    """A simulator or a replay places its own cameras, and a calibration's node does too."""
    if options.stack.get("calibrates") or (options.starts_source and options.mode != "real"):
        return StoredPoses()
    store, roles = read_store(calibration_root(storage_scope(options))), _roles(options)
    keys = match_cameras(store, options.serials, roles)
    notes = [*store.damage, *_unmatched(store, [name for name in roles if name not in keys])]
    for name, key in list(keys.items()):
        if reason := _overruled(name, store.cameras[key], options):
            notes.append(f"the stored pose {keys.pop(name)} is not used for {name}: {reason}")
        else:
            notes.append(f"{name} has the stored pose {key}: {store.cameras[key].evidence}")
    parameters = {
        "use_sim_time": options.use_sim_time,
        "cameras": [f"{name}={key}" for name, key in keys.items()],
    }
    node = NodeSpec("camera_poses", "rovi_bringup", "camera_poses", parameters=parameters)
    return StoredPoses(
        {n: store.cameras[key] for n, key in keys.items()}, [node] * bool(keys), notes
    )


def _roles(options: Options) -> dict[str, bool]:
    """Whether each camera is on the arm, in a stack that says so."""
    if not (wrist := options.stack.get("wrist")):
        return {}
    if len(options.serials) == 1:
        return {name: name == wrist for name in options.serials}
    roles = zip(options.serials, options.stack["cameras"], strict=True)
    return {name: role == wrist for name, role in roles}


def _overruled(name: str, camera: StoredCamera, options: Options) -> str:
    if name in options.mounts:
        return "its mount is given"
    # Many cameras are called `camera`, and one beside an arm is no mobile robot's.
    if options.stack.get("mobile") and options.text["mount"] != "none":
        lone = len(options.serials) == 1
        if options.robot.file or (lone and camera.root != options.robot.base_frame):
            return f"it is in {camera.edge.parent}; give mount:=none to use it"
    return ""


def _unmatched(store: Store, names: list[str]) -> Iterator[str]:
    if names and store.cameras:
        stored = ", ".join(dict.fromkeys(each.name for each in store.cameras.values()))
        yield (
            f"no stored pose is plainly that of {' or '.join(names)}; to use one of {stored}, "
            "give its name or its serial in cameras:="
        )
