"""A ROS graph of one's own, so that a test or demo cannot reach a robot or its calibrations."""

import fcntl
import os
import random
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from rovi_core.errors import NoAnswerError

_DOMAINS = range(40, 100)


@contextmanager
def isolated_ros() -> Iterator[dict[str, str]]:
    """Variables for a local-only domain that no other run of rovi holds, and a fresh ROS_HOME."""
    locks = Path(tempfile.gettempdir(), f"rovi-domains-{os.getuid()}")
    locks.mkdir(exist_ok=True)
    for domain in random.SystemRandom().sample(_DOMAINS, len(_DOMAINS)):
        with (locks / str(domain)).open("w") as lock:
            try:
                fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                continue
            with tempfile.TemporaryDirectory(prefix="rovi-home-") as home:
                yield {
                    "ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST",
                    "ROS_STATIC_PEERS": "",
                    "ROS_DISCOVERY_SERVER": "",
                    "ROS_DOMAIN_ID": str(domain),
                    "ROS_HOME": home,
                }
            return
    raise NoAnswerError(f"all {len(_DOMAINS)} ROS domains for tests and demos are in use")
