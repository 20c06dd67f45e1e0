"""Names on the ROS graph."""

import re

from rovi_core.errors import InputError

NAME_PATTERN = r"[A-Za-z][A-Za-z0-9_]*"
SHARED_TOPICS = ("tf", "tf_static", "diagnostics")
"""Absolute by convention, so a namespace moves them only through a remapping."""


def join(*parts: str) -> str:
    """The absolute name of the parts, whatever slashes they begin or end with."""
    return "/" + "/".join(word for part in parts for word in part.split("/") if word)


def as_namespace(text: str) -> str:
    """`/robot7` from `robot7`, and `/` from empty text."""
    namespace = join(text)
    if not re.fullmatch(f"/|(/{NAME_PATTERN})+", namespace):
        raise InputError(
            f"namespace '{text}': start each part with a letter, and use only letters, digits and _"
        )
    return namespace


def shared_topic_remappings(namespace: str) -> list[tuple[str, str]]:
    """What puts a node's TF and diagnostics under `namespace`, as Nav2 does."""
    return [
        (f"/{topic}", join(namespace, topic)) for topic in SHARED_TOPICS if join(namespace) != "/"
    ]
