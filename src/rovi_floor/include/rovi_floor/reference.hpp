#pragma once

#include <optional>

#include "rovi_floor/geometry.hpp"
#include "rovi_floor/lut.hpp"
#include "rovi_floor/parameters.hpp"

namespace rovi_floor {

/// A LUT made ready for comparing frames: all that follows from it, the lens and the parameters.
struct Reference {
  /// `camera` is in pixels. Without it the lens is nominal and cells without a floor stay off.
  Reference(Lut stored, const std::optional<Intrinsics>& camera, const Parameters& parameters);

  Vec3 ray(size_t cell) const { return {x[cell], y[cell], 1}; }

  Lut lut;          ///< With thresholds for the parameters' target heights.
  Intrinsics lens;  ///< In cells.
  Plane plane;
  float camera_height_m;

  std::vector<float> x, y;           ///< The ray through the cell's centre.
  std::vector<float> inverse_floor;  ///< 1/mm; the plane's where the LUT has no floor.
  std::vector<float> reach;          ///< Distance along the ground for each unit of depth.
  Millimetres t_drop;                ///< Depth past the floor from which the cell is a drop.
  Millimetres slope;                 ///< How much the floor's depth changes over half a cell.
  Millimetres limit;                 ///< The depth of `max_range_m`; 0 turns the cell off.
  Bytes pooled;  ///< Too wide, or too noisy for `low_height_m`, to judge a small object alone.
};

/// The depth in metres at which a ray is `range_m` ahead; infinite if it never gets there.
float depth_at_range(const Transform& T_ground_camera, Vec3 ray, double range_m);

/// How far from the plane, in metres, real floor may appear at a depth: lenses bend it a little.
inline float flatness_at(float depth_m) { return 0.02f + 0.004f * depth_m; }

}  // namespace rovi_floor
