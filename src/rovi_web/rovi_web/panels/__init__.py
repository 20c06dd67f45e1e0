"""A panel for each stack: what the page shows of it, and what it offers."""

from rovi_web.panels.arm_calibration import ArmCalibrationPanel
from rovi_web.panels.floor import CameraPanel, FloorPanel
from rovi_web.panels.panel import Panel
from rovi_web.panels.pick import PickPanel
from rovi_web.panels.rig import RigPanel
from rovi_web.panels.tabletop import TabletopPanel

PANELS: dict[str, type[Panel]] = {
    "pick": PickPanel,
    "arm_calibration": ArmCalibrationPanel,
    "tabletop": TabletopPanel,
    "rig": RigPanel,
    "depth_perception": FloorPanel,
    "camera": CameraPanel,
}
