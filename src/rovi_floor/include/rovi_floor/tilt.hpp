#pragma once

#include "rovi_floor/plane_fit.hpp"
#include "rovi_floor/reference.hpp"

namespace rovi_floor {

/// Finds how the camera has pitched and rolled since the calibration.
class TiltEstimator {
 public:
  explicit TiltEstimator(const Reference& reference);

  /// The floor's plane in this frame, at most `max_tilt` radians from the calibrated one.
  Plane estimate(const Millimetres& depth, float max_tilt);

 private:
  struct Probe {
    size_t cell;
    Vec3 ray;
    float inverse_floor, tolerance;  ///< In 1/m.
  };

  Plane calibrated_;
  std::vector<Probe> probes_;
  PlaneFinder finder_;
};

}  // namespace rovi_floor
