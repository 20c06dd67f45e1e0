#include <algorithm>

#include "rovi_floor/calibration/plane_fit.hpp"
#include "rovi_floor/error.hpp"
#include "still_image.hpp"

namespace rovi_floor {
namespace {

/// The floor that a still Kinect reports wanders by 0.4 degrees.
constexpr float kMostRocking = 0.6f * kDegree;
constexpr double kMostChanged = 0.1;

/// The angle by which the frames' floors stray from the common one; a quarter stray more.
float rocking(const StillImage& still, const Samples& samples) {
  std::vector<float> angles;
  for (const Millimetres& frame : samples.frames()) {
    angles.push_back(angle_between(still.plane + tilt_of(still, frame), still.plane));
  }
  std::sort(angles.begin(), angles.end());
  return angles[angles.size() * 3 / 4];
}

/// Whether a cell changed between the two halves of the time by more than its noise explains.
bool has_drifted(const Samples& samples, int cell, uint16_t early, uint16_t late) {
  const auto drift = static_cast<float>(std::abs(early - late));
  if (drift < 0.015f * early + 2) return false;
  const auto& frames = samples.frames();
  std::vector<float> steps;
  for (size_t n = 1; n < frames.size(); ++n) {
    if (frames[n][cell] && frames[n - 1][cell]) {
      steps.push_back(static_cast<float>(std::abs(frames[n][cell] - frames[n - 1][cell])));
    }
  }
  // Noise moves a median of many frames by less than it moves one frame from the next.
  return drift > 2.5f * median_of(steps);
}

/// Much of the view changed, or what stands on the floor throughout did not stay in its place.
/// One thing that comes or goes is neither, and the medians get over it.
bool scene_passed_by(const StillImage& still, const Samples& samples) {
  const size_t frames = samples.frames().size();
  if (frames < 6) return false;  // Too few to tell a drift from noise.
  const Millimetres early = samples.medians(0, frames / 2),
                    late = samples.medians(frames / 2, frames);
  const auto stands_out = [&](int i, uint16_t depth_mm) {
    const float depth = 1e-3f * depth_mm;
    const float height = (1 - depth * dot(still.plane, still.ray(i))) / norm(still.plane);
    // Where the camera's range ends, the floor's median is off by up to half a cell.
    return height > flatness_at(depth) + 0.5 * depth / still.lens.fy;
  };
  int compared = 0, changed = 0, early_things = 0, late_things = 0, things = 0, things_changed = 0;
  for (int i = 0; i < still.cells(); ++i) {
    if (!early[i] || !late[i]) continue;
    const bool drifted = has_drifted(samples, i, early[i], late[i]);
    const bool was = stands_out(i, early[i]), is = stands_out(i, late[i]);
    ++compared, changed += drifted, early_things += was, late_things += is;
    things += was || is, things_changed += (was || is) && drifted;
  }
  const int fewer = std::min(early_things, late_things);
  return changed > kMostChanged * compared ||
         (fewer >= 6 && 5 * fewer > things && 2 * things_changed > things);
}

}  // namespace

Vec3 tilt_of(const StillImage& still, const Millimetres& frame) {
  PlaneFinder finder;
  finder.reset(still.shape.cells());
  for (int i = 0; i < still.cells(); i += (still.cells() / 800) | 1) {
    if (!frame[i] || !still.on_plane[i]) continue;
    finder.add(still.ray(i), 1000.0f / frame[i] - 1 / still.depth(i), 0.02f / still.depth(i));
  }
  const auto found = finder.take_plane(finder.size() / 3, 50);
  return found ? found->plane : Vec3{};
}

void require_still(const StillImage& still, const Samples& samples) {
  if (const float angle = rocking(still, samples); angle > kMostRocking) {
    throw Refused(
        format("the camera moved: it rocked by %.1f deg; keep the robot still", angle / kDegree));
  }
  if (scene_passed_by(still, samples)) {
    throw Refused("the camera or the scene moved; keep both still");
  }
}

}  // namespace rovi_floor
