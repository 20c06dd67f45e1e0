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

/// A LUT made ready for comparing frames: all that follows from it, the lens, the parameters, the
/// camera's model and its present pose. Tables have a value for each cell, in millimetres unless
/// they say.
class Reference {
 public:
  /// `camera` is in pixels. Without it the lens is nominal and cells without a floor stay off.
  Reference(Lut stored, const std::optional<Intrinsics>& camera, const Parameters& parameters);

  /// Fills the tables for a camera that sees the floor as `floor`. Allocates nothing.
  void place(Plane floor, const Transform& T_base_camera);

  /// Brings the thresholds up to date with `lut.model`. Allocates nothing.
  void apply_model();

  Vec3 ray(size_t cell) const { return {x[cell], y[cell], 1}; }
  LeastHeights least_heights() const;

  Lut lut;          ///< With thresholds for the parameters' target heights.
  Intrinsics lens;  ///< In cells.
  Plane learnt_plane, plane;
  float camera_height_m;
  bool open;  ///< The LUT is of flat ground, not of a bin, so its plane holds where it has no cell.
  float least_range_mm = 0;  ///< `min_range_m` if that is set, or else the model's.
  float robot_ahead_m = 0;   ///< How far the robot reaches, in the direction that the camera faces.

  std::vector<float> x, y;           ///< The ray through the cell's centre.
  std::vector<float> inverse_floor;  ///< 1/mm; the plane's where there is no floor.
  Millimetres floor;                 ///< The LUT's, with its gaps filled.
  Bytes band;                        ///< The model's, for that depth.
  Millimetres slope;                 ///< How much the floor's depth changes over half a cell.
  Millimetres limit;                 ///< The depth of `max_range_m`; 0 turns the cell off.
  Millimetres void_limit;            ///< Up to this depth, missing floor is a void.
  Millimetres over_robot;            ///< Up to this depth the ray is over the robot itself.
  std::vector<float> area_m2;        ///< Of the cell's floor.
  Bytes in_lane;                     ///< That floor is in the lane ahead.

  // These are heights.
  std::vector<float> tolerance, tall;  ///< Of bins 2 and 3.
  std::vector<float> highest_floor;    ///< Nothing higher is called free, however noisy the camera.
  std::vector<float> drop_threshold;   ///< From which the cell has sunk.
  std::vector<float> noise, reflection_error;  ///< The camera's deviations, upwards and downwards.

 private:
  /// What the LUT says of a cell, whatever the model learns later.
  struct Stored {
    float tolerance, tall;  ///< Heights, if a user has set them; else 0.
    float noise;            ///< As a share of the depth, if it is noisier than the model; else 0.
  };

  void learn_depth_bias();
  void read_thresholds();
  void mark_border();
  void place_cell(size_t cell, const Transform& T_ground_camera, const Transform& T_base_camera);

  Parameters parameters_;
  std::vector<Vec2> robot_;
  bool has_camera_;
  Vec2 facing_;                    ///< In the base frame.
  std::vector<float> depth_bias_;  ///< 1/mm: what the lens adds to a plane's inverse depth.
  std::vector<Stored> stored_;
  Millimetres visible_limit_;  ///< `void_limit`, for a cell that has depth as often as it should.
  Bytes near_border_, scratch_;
};

/// The depth in metres at which a ray is `range_m` ahead; infinite if it never gets there.
float depth_at_range(const Transform& T_ground_camera, Vec3 ray, double range_m);

/// How far from the plane, in metres, real floor may appear at a depth: lenses bend it a little.
inline float flatness_at(float depth_m) { return 0.02f + 0.004f * depth_m; }

/// A camera's own light is weaker towards the corners of its image, and its error greater.
inline float falloff(Vec3 ray) { return dot(ray, ray); }

/// A cell with no floor in range has no measured noise either, so it takes a wider margin.
inline double overhead_margin_m(const Parameters& p) {
  return std::max(p.low_height_m, 0.5 * p.high_height_m);
}

}  // namespace rovi_floor
