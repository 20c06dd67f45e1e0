"""The web server's parameters."""

import re
from dataclasses import dataclass

from rovi_core.config.settings import Settings, setting
from rovi_core.errors import InputError

DEFAULT_CAMERA = "camera"
STACKS = ("pick", "arm_calibration", "tabletop", "rig", "depth_perception", "camera")
"""A stack comes before any whose nodes it includes, so the first that runs is the one to show."""


@dataclass(frozen=True)
class WebSettings(Settings):
    """The server's parameters. `rules()` gives the meaning and the bounds of each."""

    stack: str = setting(
        "auto", "The stack to show; auto finds it.", choices=("auto", *STACKS), live=False
    )
    host: str = setting(
        "127.0.0.1", "The address to listen on; 0.0.0.0 lets other devices in.", live=False
    )
    port: int = setting(8780, "If it is taken, or 0, a free port is used.", 0, 65535, live=False)
    allowed_hosts: tuple[str, ...] = setting(
        (), "Names for this computer besides its address, host name and localhost.", live=False
    )
    camera: str = setting(DEFAULT_CAMERA, "The camera to show, with its floor node.", live=False)
    picture_rate_hz: float = setting(10.0, "The most pictures a second.", 0.2, 30, live=False)
    stale_after_s: float = setting(
        2.0, "A picture that is older is marked as not live.", 0.2, 60, live=False
    )
    page_timeout_s: float = setting(
        1.0, "The arm stops if the confirming page is silent for this long.", 0.5, 10, live=False
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if not re.fullmatch(r"[A-Za-z]\w*", self.camera, re.ASCII):
            raise InputError(f"camera: {self.camera!r} is not a name; use letters, digits and _")
