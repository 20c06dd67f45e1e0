import sys
from pathlib import Path

HERE = Path(__file__).resolve().parent

if not (HERE / "../../workspace/test.sh").exists():
    pytest_plugins = ["rovi_core.testing"]  # in place of the checkout's own conftest.py
# Only the built package has the compiled module, so the sources must not hide it.
sys.path[:] = [entry for entry in sys.path if Path(entry).resolve() != HERE]
