#include "rovi_floor/tilt.hpp"

#include <algorithm>

namespace rovi_floor {
namespace {

constexpr size_t kProbes = 256;
constexpr int kMostPlanes = 3;

/// A robot rocks about its wheels, so a tilt also moves the camera up or down on this lever.
constexpr float kLever_m = 0.4f;
constexpr float kSuspension_m = 0.008f;

}  // namespace

TiltEstimator::TiltEstimator(const Reference& reference) : calibrated_(reference.plane) {
  const Lut& lut = reference.lut;
  std::vector<size_t> usable;
  for (size_t i = 0; i < lut.grid.cells(); ++i) {
    if (lut.floor_mm[i] > 0 && lut.floor_mm[i] <= reference.limit[i]) usable.push_back(i);
  }
  const size_t count = std::min(kProbes, usable.size());
  for (size_t n = 0; n < count; ++n) {
    // Golden-ratio jitter, so that the probes never line up in a few columns.
    const double jitter = std::fmod(0.618034 * static_cast<double>(n), 1.0);
    const size_t cell = usable[static_cast<size_t>((n + jitter) * usable.size() / count)];
    const float inverse = 1000.0f / lut.floor_mm[cell];
    // Half the threshold, but no more than a centimetre or two however that is set.
    const float share = std::clamp(0.5e-3f * lut.t1_mm[cell] * inverse, 0.005f,
                                   std::max(0.005f, 0.015f / reference.camera_height_m));
    probes_.push_back({cell, reference.ray(cell), inverse, share * inverse});
  }
  finder_.reset(probes_.size());
}

Plane TiltEstimator::estimate(const Millimetres& depth, float max_tilt) {
  const float height = 1 / norm(calibrated_), widest = 2 * max_tilt + 2 * kDegree;
  finder_.reset(probes_.size());
  for (const Probe& probe : probes_) {
    if (depth[probe.cell] == 0) continue;
    const float change = 1000.0f / depth[probe.cell] - probe.inverse_floor;
    // What no tilt could explain would only slow the search.
    if (std::abs(change) * height < 1.5f * widest + 0.05f * probe.inverse_floor) {
      finder_.add(probe.ray, change, probe.tolerance);
    }
  }

  Plane floor = calibrated_;
  bool has_level_plane = false;
  for (int n = 0; n < kMostPlanes; ++n) {
    const auto found = finder_.take_plane(std::max<size_t>(probes_.size() / 20, 8), 48);
    if (!found) break;
    const Plane plane = calibrated_ + found->plane;
    const float tilt = angle_between(plane, calibrated_);
    if (!(tilt < widest)) continue;  // A wall or a ramp.
    if (std::abs(1 / norm(plane) - height) < kSuspension_m + kLever_m * std::min(tilt, max_tilt)) {
      floor = plane;
      break;
    }
    // A platform or a lower floor. Should the floor be hidden, this still shows which way is up.
    if (!has_level_plane && tilt <= max_tilt) floor = unit(plane) * (1 / height);
    has_level_plane |= tilt <= max_tilt;
  }

  const float tilt = angle_between(floor, calibrated_);
  return tilt <= max_tilt ? floor : calibrated_ + (floor - calibrated_) * (max_tilt / tilt);
}

}  // namespace rovi_floor
