"""Places for the objects' buttons, which stay put while objects come and go."""

import itertools
from collections.abc import Iterable
from dataclasses import dataclass

RESERVED_S = 6.0
"""How long a place stays empty. It outlasts the longest dwell, so none ends on another object."""


@dataclass
class Occupant:
    object_id: int
    seen_s: float


class Slots:
    def __init__(self) -> None:
        self.occupants: dict[int, Occupant] = {}
        """By place, from 0."""

    def update(self, object_ids: Iterable[int], seen_s: float) -> None:
        places = {each.object_id: place for place, each in self.occupants.items()}
        new = []
        for object_id in dict.fromkeys(object_ids):
            if object_id in places:
                self.occupants[places[object_id]].seen_s = seen_s
            else:
                new.append(object_id)
        self.occupants = {
            place: each
            for place, each in self.occupants.items()
            if seen_s - each.seen_s < RESERVED_S
        }
        free = (place for place in itertools.count() if place not in self.occupants)
        for object_id in sorted(new):
            self.occupants[next(free)] = Occupant(object_id, seen_s)
