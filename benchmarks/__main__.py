"""Run one benchmark on one thread, and print its figures."""

import argparse
import importlib
import os
import sys
from pathlib import Path

HERE = Path(__file__).resolve().parent
NAMES = sorted(path.parent.name for path in HERE.glob("*/__init__.py"))


def main() -> int:
    # Before NumPy loads, so that product and baseline both get one thread.
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")
    sys.path[0] = str(HERE.parent)
    import yaml

    from rovi_core.errors import InputError, RoviError
    from rovi_core.writers.storage import to_json, to_plain

    data = os.environ.get("ROVI_DATA", HERE.parent.parent / "shared" / "data")
    parser = argparse.ArgumentParser(prog="rovi bench", description=__doc__)
    parser.add_argument("name", choices=NAMES)
    parser.add_argument("--seed", type=int, default=0, help="draws the scenes")
    parser.add_argument("--json", action="store_true", help="print one JSON object")
    parser.add_argument("--out", type=Path, default=Path("rovi-bench"), help="for plots")
    parser.add_argument("--data", type=Path, default=Path(data), help="the public recordings")

    # Native libraries print to standard output, which is for the figures alone.
    results = os.fdopen(os.dup(1), "w")
    if not {"-h", "--help"} & set(sys.argv):
        os.dup2(2, 1)
    if name := next((word for word in sys.argv[1:] if word in NAMES), None):
        benchmark = importlib.import_module(f"benchmarks.{name}")
        if hasattr(benchmark, "add_arguments"):
            benchmark.add_arguments(parser)
    arguments = parser.parse_args()
    try:
        figures = to_plain(benchmark.run(arguments))
    except RoviError as error:
        print(f"rovi: {error}", file=sys.stderr)
        return 2 if isinstance(error, InputError) else 1
    as_text = yaml.safe_dump(figures, sort_keys=False, default_flow_style=None).rstrip()
    print(to_json(figures) if arguments.json else as_text, file=results, flush=True)
    return 0


if __name__ == "__main__":
    sys.exit(main())
