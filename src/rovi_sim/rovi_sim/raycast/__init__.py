"""The simulator's ray caster. Every scene gets its exact depth from here.

Boxes and cylinders are cast in closed form, and meshes by Open3D, which is loaded only for them:
the floor job's simulator has to run without it.
"""

from rovi_sim.raycast.meshes import Body, Rendering, Scene
from rovi_sim.raycast.solids import Solid, cast_rays, draw_solids, render_depth

__all__ = ["Body", "Rendering", "Scene", "Solid", "cast_rays", "draw_solids", "render_depth"]
