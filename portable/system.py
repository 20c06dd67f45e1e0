"""The few things that the wheels need from the operating system."""

import ctypes.util
import os
import shutil
import subprocess

from workspace.steps import SetupError, say

OPEN3D_LIBRARIES = {
    "usb-1.0": "libusb-1.0-0",
    "GL": "libgl1",
    "EGL": "libegl1",
    "X11": "libx11-6",
    "udev": "libudev1",
    "gomp": "libgomp1",
}


def require_libraries(with_open3d: bool) -> None:
    """Install what is missing when root; otherwise give the one command that does."""
    missing = [] if shutil.which("c++") else ["g++"]
    if with_open3d:
        missing += [
            package
            for library, package in OPEN3D_LIBRARIES.items()
            if not ctypes.util.find_library(library)
        ]
    if not missing:
        return
    command = f"apt-get update && apt-get install -y {' '.join(missing)}"
    if os.geteuid() == 0 and shutil.which("apt-get"):
        say(f"installing {', '.join(missing)} ...")
        environment = {**os.environ, "DEBIAN_FRONTEND": "noninteractive"}
        apt = subprocess.run(["sh", "-c", command], env=environment, stdout=2, check=False)
        if apt.returncode == 0:
            return
    raise SetupError(f"system packages are missing: sudo sh -c '{command}'")
