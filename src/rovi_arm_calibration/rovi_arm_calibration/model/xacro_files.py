"""Expand a xacro file, whose packages need not be built or sourced."""

from collections.abc import Mapping
from pathlib import Path
from unittest.mock import patch

from rovi_core.arm.file import locate
from rovi_core.errors import InputError


def expand_xacro(path: Path, arguments: Mapping[str, str]) -> str:
    try:
        import xacro
        from xacro import substitution_args
    except ImportError:
        raise InputError(f"{path}: is a xacro file; install xacro, or give its output") from None

    def find(package: str) -> str:
        if manifest := locate(f"package://{package}/package.xml", path.absolute().parents):
            return str(manifest.parent)
        if folder := next((p for p in path.absolute().parents if p.name == package), None):
            return str(folder)
        raise InputError(f"the package {package} is missing; source it")

    # xacro has no option for where `$(find)` looks, and knows only a sourced workspace.
    with (
        patch.object(substitution_args, "_eval_find", find),
        patch.dict(substitution_args._eval_dict, find=find),
    ):
        try:
            return str(xacro.process_file(str(path), mappings=dict(arguments)).toxml())
        except Exception as error:  # its expressions are Python, and may raise anything
            cause = " ".join(str(error).split())
            raise InputError(
                f"{path}: xacro failed: {cause}; its arguments go after the name, as in "
                "'arm.urdf.xacro name:=value'"
            ) from None
