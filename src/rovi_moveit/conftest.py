from pathlib import Path

if not (Path(__file__).resolve().parent / "../../workspace/test.sh").exists():
    pytest_plugins = ["rovi_core.testing"]  # in place of the checkout's own conftest.py
