import os

import numpy as np
import pytest

_EDGES = [
    b"\0\0\0\0",
    b"\xff\xff\xff\xff",
    b"\xff\xff\xff\x7f",
    b"-1",
    b"1e999",
    b"nan",
    b"\n",
    b"[",
    b"9" * 12,
]


@pytest.fixture
def mutations():
    """Seeded damage to a sound file. ROVI_FUZZ=100 tries a hundred times as many."""

    def mutate(data, count):
        rng = np.random.default_rng(len(data))
        busy = np.flatnonzero(np.frombuffer(data, np.uint8))  # not the padding
        for _ in range(count * int(os.environ.get("ROVI_FUZZ", 1))):
            changed = bytearray(data)
            for at in rng.choice(busy, rng.integers(1, 4)).tolist():
                edge, kind = _EDGES[rng.integers(len(_EDGES))], rng.integers(8)
                if kind < 3:
                    changed[at : at + 1] = rng.bytes(1)
                elif kind < 6:
                    changed[at : at + len(edge) * (kind < 5)] = edge
                else:
                    del changed[at : at + rng.integers(1, 9) if kind == 6 else None]
            yield bytes(changed)

    return mutate
