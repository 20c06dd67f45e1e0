"""Import these from `rovi_objects`."""

from rovi_objects.geometry.points import clusters

__all__ = ["clusters"]
