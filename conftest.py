import os

pytest_plugins = ["rovi_core.testing", "workspace.slow_tests"]

os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
