"""Point clouds and meshes on disk.

PLY, PCD and PCD's LZF are parsed here. Open3D hands back a truncated PLY as if it were whole, drops
a PCD's rows, columns and viewpoint, and is too heavy for the floor job. trimesh reads no PCD and no
binary PLY of mixed polygons, and neither holds a header's counts to a limit before it allocates.
"""

from rovi_core.readers.clouds.files import (
    CLOUD_SUFFIXES,
    Cloud,
    holds_cloud,
    read_cloud,
    write_cloud,
)
from rovi_core.readers.clouds.organized import OrganizedClouds
from rovi_core.readers.clouds.surfaces import Surface, read_surface

__all__ = [
    "CLOUD_SUFFIXES",
    "Cloud",
    "OrganizedClouds",
    "Surface",
    "holds_cloud",
    "read_cloud",
    "read_surface",
    "write_cloud",
]
