"""Expand a xacro file, whose packages need not be built or sourced.

Its expressions are Python and its macros may call themselves, so a few bytes can ask for any time
and memory. It is therefore expanded by this file as a script, in a process with limits.
"""

import importlib.util
import itertools
import json
import os
import resource
import subprocess
import sys
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from rovi_core.config.packages import package_near
from rovi_core.errors import InputError
from rovi_core.limits import MAX_DOCUMENT_BYTES

_MOST_EXPANSIONS = 5000
"""Macro calls and includes. A humanoid's description makes some hundreds."""
_CPU_S, _MEMORY_BYTES = 8, 2**30
_HOW_TO = "its arguments go after the name, as in 'arm.urdf.xacro name:=value'"


def expand_xacro(path: Path, arguments: Mapping[str, str]) -> str:
    if not importlib.util.find_spec("xacro"):
        raise InputError(f"{path}: is a xacro file; install xacro, or give its output")
    done = subprocess.run(
        [sys.executable, __file__, str(path), json.dumps(dict(arguments))],
        stdin=subprocess.DEVNULL,
        capture_output=True,
        env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
        check=False,
    )
    if done.returncode:
        said = done.stderr.decode(errors="replace").splitlines() if done.returncode > 0 else []
        cause = said[-1] if said else f"it does not end within {_CPU_S} s"
        raise InputError(f"{path}: xacro failed: {cause}")
    return done.stdout.decode()


def _expand_here(path: Path, arguments: dict[str, str]) -> bytes:
    import xacro
    from xacro import substitution_args

    def find(package: str) -> str:
        prefixes = filter(None, os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep))
        shares = (Path(each, sub) for each in sys.path for sub in ("", "cmeel.prefix/share"))
        roots = *path.absolute().parents, *(Path(each, "share") for each in prefixes), *shares
        named = (root / package for root in roots if (root / package / "package.xml").is_file())
        bare = (folder for folder in path.absolute().parents if folder.name == package)
        if folder := package_near(package, path) or next(named, None) or next(bare, None):
            return str(folder)
        raise InputError(f"the package {package} is missing; source it")

    def counted(expand: Callable[..., Any]) -> Callable[..., Any]:
        def within_limit(*given: Any) -> Any:
            if next(expansions) > _MOST_EXPANSIONS:
                sys.exit(f"it makes over {_MOST_EXPANSIONS} macro calls; does a macro call itself?")
            return expand(*given)

        return within_limit

    # xacro has no option for where `$(find)` looks, and knows only a sourced workspace.
    substitution_args._eval_find = substitution_args._eval_dict["find"] = find
    expansions = itertools.count()
    xacro.resolve_macro = counted(xacro.resolve_macro)
    xacro.process_include = counted(xacro.process_include)
    return bytes(xacro.process_file(str(path), mappings=arguments).toxml().encode())


def _main(path: str, arguments: str) -> None:
    for kind, most in ((resource.RLIMIT_CPU, _CPU_S), (resource.RLIMIT_AS, _MEMORY_BYTES)):
        if not 0 <= resource.getrlimit(kind)[1] < most:
            resource.setrlimit(kind, (most, most))
    output, sys.stdout = sys.stdout.buffer, sys.stderr  # a xacro file can print
    try:
        text = _expand_here(Path(path), json.loads(arguments))
    except Exception as error:  # its expressions may raise anything
        sys.exit(f"{' '.join(str(error).split())[:400] or type(error).__name__}; {_HOW_TO}")
    if len(text) > MAX_DOCUMENT_BYTES:
        sys.exit(f"it expands to over {MAX_DOCUMENT_BYTES >> 20} MiB")
    output.write(text)


if __name__ == "__main__":
    _main(*sys.argv[1:])
