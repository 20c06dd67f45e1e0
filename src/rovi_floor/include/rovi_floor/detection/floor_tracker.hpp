#pragma once

#include "rovi_floor/calibration/plane_fit.hpp"
#include "rovi_floor/calibration/reference.hpp"

namespace rovi_floor {

/// What TF says of the camera's pose, for one frame.
struct Prior {
  Plane floor;
  Transform T_base_camera;
  float doubt = 0;                 ///< Radians by which the camera may be turned from there.
  float height_uncertainty_m = 0;  ///< Not 0 while no calibration has confirmed the mount.
};

/// Finds the floor's plane in each frame: near where it should be while the robot rocks, and
/// farther off once the camera has been knocked.
class FloorTracker {
 public:
  struct Estimate {
    Plane floor;                    ///< At most `max_tilt_deg` from where it should be.
    Plane nearest_ground;           ///< The nearest ground in view, which may be a ramp.
    std::optional<Plane> measured;  ///< `floor` with no bound, if the floor was seen.
  };

  FloorTracker();

  /// Moves `reference` to the camera's pose when that has changed.
  Estimate track(const Millimetres& depth, const std::optional<Prior>& prior, Reference& reference,
                 const Parameters& parameters);

  /// Call when the reference is a new one.
  void forget_reference() { has_probes_ = false; }

  /// Radians by which the camera is turned from where its calibration and TF put it.
  float knock() const { return knock_angle_; }

 private:
  struct Probe {
    size_t cell;
    Vec3 ray;
    float inverse_floor, tolerance;  ///< In 1/m.
  };

  void place_probes(const Reference& reference, const Transform& T_base_camera);
  struct Bounds {
    float tilt, slope;  ///< In radians.
    float lift_m;
  };
  Estimate estimate(const Millimetres& depth, const Reference& reference, Plane expected,
                    const Bounds& most);
  std::optional<Plane> search(const Millimetres& depth, const Reference& reference, Plane expected,
                              float mount_height_m);
  void consider_knock(const std::optional<Plane>& found, Plane nominal, float slack);

  std::vector<Probe> probes_;
  PlaneFinder finder_;
  bool has_probes_ = false;
  Transform probes_pose_{};
  float probes_least_range_mm_ = 0;
  Vec3 nearest_floor_;
  Vec3 knock_;
  float knock_angle_ = 0;
  Plane candidate_;
  int candidate_frames_ = 0;
};

}  // namespace rovi_floor
