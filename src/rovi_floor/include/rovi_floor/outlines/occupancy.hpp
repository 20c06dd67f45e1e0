#pragma once

#include "rovi_floor/grid/grid.hpp"
#include "rovi_floor/outlines/scene.hpp"

namespace rovi_floor {

/// A frame's cells, as the camera sees them.
struct CellImage {
  Shape shape;
  Intrinsics lens;  ///< In cells.
  Bytes kinds;      ///< A CellKind each.
  Millimetres depth;
};

/// One frame from above, with the values and the layout of a nav_msgs/OccupancyGrid.
struct Occupancy {
  static constexpr float kResolution_m = 0.05f;
  static constexpr int8_t kUnseen = -1, kClear = 0, kOccupied = 100;

  /// `scene` has been moved to the base frame. The grid reaches `range_m` around the camera.
  void draw(const Scene& scene, const CellImage& cells, float range_m);

  Vec2 origin;  ///< The corner of the first square.
  int side = 0;
  std::vector<int8_t> squares;
};

}  // namespace rovi_floor
