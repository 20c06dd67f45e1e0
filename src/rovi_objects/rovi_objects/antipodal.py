"""Import these from `rovi_objects`."""

from rovi_objects.grasping.antipodal import sample_antipodal_grasps

__all__ = ["sample_antipodal_grasps"]
