"""ROS packages that are only cloned: neither built nor sourced, and in a folder of any name."""

from pathlib import Path
from xml.etree import ElementTree

_LEVELS_UP = 5  # as from src/maker/arm_description/urdf/parts/arm.xacro


def package_near(name: str, file: Path) -> Path | None:
    """The folder whose `package.xml` has this name: one that holds `file`, or lies beside that."""
    above = list(file.absolute().parents)
    package_level = next((k for k, each in enumerate(above[:_LEVELS_UP]) if _name_of(each)), None)
    if package_level is None:
        return None
    around = [
        each
        for folder in above[package_level + 1 : package_level + 3]
        for each in _packages_in(folder)
    ]
    return next((each for each in (above[package_level], *around) if _name_of(each) == name), None)


def _packages_in(folder: Path) -> list[Path]:
    try:
        return sorted(manifest.parent for manifest in folder.glob("*/package.xml"))
    except OSError:
        return []


def _name_of(folder: Path) -> str:
    try:
        manifest = folder / "package.xml"
        return (
            ElementTree.parse(manifest).findtext("name", "").strip() if manifest.is_file() else ""
        )
    except (OSError, ElementTree.ParseError):
        return ""
