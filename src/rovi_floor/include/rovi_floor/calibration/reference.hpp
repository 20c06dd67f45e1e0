#pragma once

#include <algorithm>
#include <optional>

#include "rovi_floor/calibration/lut.hpp"
#include "rovi_floor/geometry.hpp"
#include "rovi_floor/parameters.hpp"

namespace rovi_floor {

/// The ranges at which the least visible height is reported.
inline constexpr std::array<float, 3> kReportedRanges_m = {1, 2, 3};
/// One height in metres for each of them; empty where the camera sees no floor at that range.
using LeastHeights = std::array<std::optional<float>, 3>;

/// A LUT made ready for comparing frames: all that follows from it, the lens, the parameters and
/// the camera's present pose. Tables have a value for each cell, in millimetres unless they say.
class Reference {
 public:
  /// `camera` is in pixels. Without it the lens is nominal and cells without a floor stay off.
  Reference(Lut stored, const std::optional<Intrinsics>& camera, const Parameters& parameters);

  /// Fills the tables for a camera that sees the floor as `floor`. Allocates nothing.
  void place(Plane floor, const Transform& T_base_camera);

  Vec3 ray(size_t cell) const { return {x[cell], y[cell], 1}; }
  LeastHeights least_heights() const;

  Lut lut;          ///< With thresholds for the parameters' target heights.
  Intrinsics lens;  ///< In cells.
  Plane learnt_plane, plane;
  float camera_height_m;
  bool open;  ///< The LUT is of flat ground, not of a bin, so its plane holds where it has no cell.

  std::vector<float> x, y;           ///< The ray through the cell's centre.
  std::vector<float> inverse_floor;  ///< 1/mm; the plane's where there is no floor.
  Millimetres floor, t1, t2;         ///< The LUT's, with its gaps filled.
  Millimetres t_drop;                ///< Depth past the floor from which the cell has sunk.
  Millimetres slope;                 ///< How much the floor's depth changes over half a cell.
  Millimetres limit;                 ///< The depth of `max_range_m`; 0 turns the cell off.
  Millimetres own;                   ///< Up to this depth the ray is over the robot itself.
  Millimetres tolerance;             ///< `t1` as a height.
  Millimetres sag;                   ///< How far under the floor a reflection may put the cell.
  std::vector<uint16_t> way_cm2;     ///< The cell's floor area, if that is in the robot's way.
  Bytes pooled;  ///< Too wide, or too noisy for `low_height_m`, to judge a small object alone.

 private:
  struct Thresholds {
    double t1, t2;
    bool noisy;
  };

  void learn_bow();
  void learn_noise();
  bool is_edited(size_t cell) const;
  Thresholds thresholds_at(size_t cell, float floor_mm) const;
  void mark_way(size_t cell, const Transform& T_base_camera);

  Parameters parameters_;
  std::vector<Vec2> robot_;
  bool has_camera_;
  std::vector<float> bow_;  ///< 1/mm: what the lens adds to a plane's inverse depth.
  std::array<float, 32> noise_by_depth_{};  ///< 1/mm, in steps of 25 cm.
};

/// The depth in metres at which a ray is `range_m` ahead; infinite if it never gets there.
float depth_at_range(const Transform& T_ground_camera, Vec3 ray, double range_m);

/// How far from the plane, in metres, real floor may appear at a depth: lenses bend it a little.
inline float flatness_at(float depth_m) { return 0.02f + 0.004f * depth_m; }

/// A stereo camera is blind, or matches wrongly, in a strip down one side of its image.
inline bool at_side(size_t cell, Shape grid) {
  const int column = static_cast<int>(cell % grid.w);
  return std::min(column, grid.w - 1 - column) < grid.w / 10;
}

/// A cell with no floor in range has no measured noise either, so it takes a wider margin.
inline double overhead_margin_m(const Parameters& p) {
  return std::max(p.low_height_m, 0.5 * p.high_height_m);
}

}  // namespace rovi_floor
