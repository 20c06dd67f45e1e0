#include "rovi_floor/detection/floor_tracker.hpp"

#include <algorithm>

namespace rovi_floor {
namespace {

constexpr size_t kProbes = 256;
constexpr int kMostPlanes = 3;  // The floor, a platform and a wall.

/// A robot rocks about its wheels, so a tilt also moves the camera up or down on this lever.
constexpr float kLever_m = 0.4f;
constexpr float kSuspension_m = 0.008f;
constexpr float kTiltSlack = 0.5f * kDegree;  // A fitted plane's own error.
/// Braking rocks a robot by no more. A plane that is steeper, and off its wheels, is no platform.
constexpr float kUsualRocking = 3.5f * kDegree;
/// A knock turns the camera about its own bracket, which keeps its height, as a bank's tilt does
/// not.
constexpr float kBracket_m = 0.1f;
constexpr float kMostKnock = 25 * kDegree;
/// Less than this the ground follower absorbs, and more frames than this no bump lasts.
constexpr float kLeastKnock = 1.5f * kDegree;
constexpr int kKnockFrames = 5;

/// The `n`th of `count` picks among `size`, jittered so that they never line up in a few columns.
size_t spread(size_t n, size_t count, size_t size) {
  const double golden = 0.618034 * static_cast<double>(n);
  return static_cast<size_t>((n + golden - std::floor(golden)) * size / count);
}

}  // namespace

FloorTracker::FloorTracker() {
  probes_.reserve(kProbes);
  finder_.reset(kProbes);
}

void FloorTracker::place_probes(const Reference& r, const Transform& T_base_camera) {
  const auto usable = [&](size_t i) {
    return r.floor[i] > std::max<float>(r.over_robot[i], r.least_range_mm) &&
           r.floor[i] <= r.limit[i];
  };
  size_t size = 0;
  for (size_t i = 0; i < r.floor.size(); ++i) size += usable(i);
  const size_t count = std::min(kProbes, size);
  const Transform ground = ground_from_camera(r.plane);
  probes_.clear();
  float nearest_m = INFINITY;
  for (size_t cell = 0, rank = 0; probes_.size() < count; ++cell) {
    if (!usable(cell) || rank++ < spread(probes_.size(), count, size)) continue;
    const float inverse = 1000.0f / r.floor[cell];
    // Half the threshold, but no more than a centimetre or two however that is set.
    const float share = std::clamp(0.5e-3f * r.tolerance[cell] / r.camera_height_m, 0.005f,
                                   std::max(0.005f, 0.015f / r.camera_height_m));
    probes_.push_back({cell, r.ray(cell), inverse, share * inverse});
    nearest_m = std::min(nearest_m, dot(ground.rows[0], r.ray(cell)) / inverse);
  }
  // The middle of the nearest floor in view.
  nearest_floor_ = ground.inverse() * Vec3{probes_.empty() ? 1 : nearest_m, 0, 0};
  has_probes_ = true;
  probes_pose_ = T_base_camera;
  probes_least_range_mm_ = r.least_range_mm;
}

FloorTracker::Estimate FloorTracker::track(const Millimetres& depth,
                                           const std::optional<Prior>& prior, Reference& reference,
                                           const Parameters& p) {
  const Plane nominal = prior && reference.open ? prior->floor : reference.learnt_plane;
  Plane expected = nominal + knock_;
  // Rounding in TF must not count as a move, or the LUT's own cells would never be used.
  if (is_near(expected, reference.learnt_plane, 0.02f * kDegree, 5e-4f)) {
    expected = reference.learnt_plane;
  }
  const Transform pose =
      prior ? levelled(prior->T_base_camera, expected) : ground_from_camera(expected);
  const bool at_calibrated_pose = expected == reference.learnt_plane;
  if (!has_probes_ || !is_near(expected, reference.plane, 0.5f * kDegree, 0.01f) ||
      (at_calibrated_pose && !(reference.plane == expected)) ||
      norm(pose.translation - probes_pose_.translation) > 0.01f ||
      angle_between(pose.rows[0], probes_pose_.rows[0]) > kDegree) {
    reference.place(expected, pose);
    place_probes(reference, pose);
  } else if (std::abs(reference.least_range_mm - probes_least_range_mm_) > 50) {
    place_probes(reference, pose);
  }

  const float max_tilt = static_cast<float>(p.max_tilt_deg) * kDegree + (prior ? prior->doubt : 0);
  if (!reference.open && max_tilt == 0) return {expected, expected, {}};
  const Bounds most{max_tilt, static_cast<float>(p.max_slope_deg) * kDegree,
                    kSuspension_m + (prior ? prior->height_uncertainty_m : 0)};
  const Estimate result = estimate(depth, reference, expected, most);
  const float slack = std::max(max_tilt, kLeastKnock);
  if (!reference.open || (result.measured && angle_between(*result.measured, expected) <= slack)) {
    candidate_frames_ = 0;
    if (knock_angle_ > 0 && result.measured &&
        is_near(*result.measured, nominal, kLeastKnock, 0.02f)) {
      consider_knock(result.measured, nominal, slack);
    }
  } else {
    const float mount_height_m = prior ? prior->T_base_camera.translation.z : 1 / norm(nominal);
    consider_knock(search(depth, reference, expected, mount_height_m), nominal, slack);
  }
  return result;
}

FloorTracker::Estimate FloorTracker::estimate(const Millimetres& depth, const Reference& reference,
                                              Plane expected, const Bounds& most) {
  const float height = 1 / norm(expected), max_tilt = most.tilt;
  const float widest = max_tilt + std::max(most.slope, max_tilt) + 2 * kDegree;
  finder_.reset(kProbes);
  for (const Probe& probe : probes_) {
    if (depth[probe.cell] == 0) continue;
    const float change = 1000.0f / depth[probe.cell] - probe.inverse_floor;
    // What no tilt could explain would only slow the search.
    if (std::abs(change) * height <
        1.5f * widest + (0.05f * height + most.lift_m) * probe.inverse_floor) {
      finder_.add(probe.ray, change, probe.tolerance);
    }
  }

  Estimate result{expected, expected, {}};
  std::optional<Plane> nearest_ground;
  const float nearest_m = (ground_from_camera(expected) * nearest_floor_).x;
  size_t level_inliers = 0;
  for (int n = 0; n < kMostPlanes; ++n) {
    const auto found = finder_.take_plane(std::max<size_t>(probes_.size() / 20, 8), 48);
    if (!found) break;
    const Plane plane = reference.plane + found->plane;
    const float tilt = angle_between(plane, expected), lift = std::abs(1 / norm(plane) - height);
    // Any number of planes pass through a line, such as one along a wall.
    if (found->breadth * reference.lens.fy < 1 && tilt > kLeastKnock) continue;
    const bool rocked = tilt <= std::max(max_tilt, kLeastKnock) + kTiltSlack;
    if (rocked && lift < most.lift_m + kLever_m * tilt) {
      // A strip of floor before a wide platform gives the height, and the platform the normal.
      const Vec3 level = unit(result.floor), near = nearest_floor_;
      const bool normal_from_platform = found->inliers < level_inliers / 2;
      result.measured =
          normal_from_platform ? level * (dot(plane, near) / dot(level, near)) : plane;
      nearest_ground = result.floor = *result.measured;
      break;
    }
    // A hard jolt, or a ramp that leaves the robot's level before the view begins.
    if (!nearest_ground && tilt < max_tilt + std::max(most.slope + kTiltSlack, kUsualRocking) &&
        lift < most.lift_m + std::max(kLever_m, nearest_m) * tilt) {
      nearest_ground = plane;
      if (lift < most.lift_m + kLever_m * tilt) result.floor = plane;
    } else if (rocked && tilt < kUsualRocking && level_inliers == 0 && !nearest_ground) {
      // A platform or a lower floor. Should the floor be hidden, this still shows which way is up.
      result.floor = unit(plane) * (1 / height);
      level_inliers = found->inliers;
    }
  }

  const float tilt = angle_between(result.floor, expected);
  if (tilt > max_tilt) result.floor = expected + (result.floor - expected) * (max_tilt / tilt);
  if (max_tilt == 0) result.floor = expected;
  result.nearest_ground = nearest_ground.value_or(result.floor);
  return result;
}

std::optional<Plane> FloorTracker::search(const Millimetres& depth, const Reference& reference,
                                          Plane expected, float mount_height_m) {
  const size_t count = std::min(kProbes, depth.size());
  finder_.reset(kProbes);
  for (size_t n = 0; n < count; ++n) {
    const size_t cell = spread(n, count, depth.size());
    if (depth[cell]) finder_.add(reference.ray(cell), 1000.0f / depth[cell], 20.0f / depth[cell]);
  }
  const size_t least = std::max<size_t>(finder_.size() / 6, 16);
  for (int n = 0; n < kMostPlanes; ++n) {
    const auto found = finder_.take_plane(least, 64);
    if (!found) break;
    const float angle = angle_between(found->plane, expected), height = 1 / norm(found->plane);
    const float lift =
        std::min(std::abs(height - 1 / norm(expected)), std::abs(height - mount_height_m));
    if (angle < kMostKnock && lift < 2 * kSuspension_m + kBracket_m * angle) return found->plane;
  }
  return std::nullopt;
}

void FloorTracker::consider_knock(const std::optional<Plane>& found, Plane nominal, float slack) {
  const bool steady = found && candidate_frames_ > 0 && is_near(*found, candidate_, slack, 0.02f);
  candidate_frames_ = steady ? candidate_frames_ + 1 : found.has_value();
  if (!found) return;
  candidate_ = *found;
  if (is_near(*found, nominal, kLeastKnock, 0.02f)) {
    knock_ = {}, knock_angle_ = 0;
  } else if (candidate_frames_ >= kKnockFrames) {
    knock_ = *found - nominal, knock_angle_ = angle_between(*found, nominal);
    candidate_frames_ = 0;
  }
}

}  // namespace rovi_floor
