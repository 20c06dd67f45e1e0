#pragma once

#include <vector>

#include "rovi_floor/geometry.hpp"

namespace rovi_floor {

/// An obstacle or a drop. Its points are in the frame of the scene that holds it.
struct Obstacle {
  uint32_t id;
  int area_cells;
  float height_m;  ///< The highest point over the floor; for a drop the lowest, and negative.
  float range_m;   ///< From the origin to the nearest point, in x and y. Set by `move_to`.
  Vec3 nearest;
  size_t first_vertex, vertex_count;
};

/// The outlines of one frame. They share one list of vertices, so that refilling allocates nothing.
struct Scene {
  int64_t stamp_ns = 0;
  std::vector<Obstacle> obstacles, drops;
  std::vector<Vec3> vertices;

  /// Moves the points from the optical frame to one whose z is up, and measures the ranges there.
  void move_to(const Transform& T_base_camera);
};

}  // namespace rovi_floor
