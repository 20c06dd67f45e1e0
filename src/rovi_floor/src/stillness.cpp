#include <algorithm>

#include "rovi_floor/error.hpp"
#include "rovi_floor/plane_fit.hpp"
#include "view.hpp"

namespace rovi_floor {
namespace {

constexpr float kMostRocking = 0.3f * kDegree;
constexpr double kMostChanged = 0.1;

/// The angle by which the frames' floors stray from the common one; a quarter stray more.
float rocking(const View& view, const Samples& samples) {
  std::vector<float> angles;
  for (const Millimetres& frame : samples.frames()) {
    angles.push_back(angle_between(view.plane + tilt_of(view, frame), view.plane));
  }
  std::sort(angles.begin(), angles.end());
  return angles[angles.size() * 3 / 4];
}

/// The share of cells whose depth differs between the two halves of the time by more than noise.
double changed_share(const Samples& samples) {
  const auto& frames = samples.frames();
  const Millimetres early = samples.medians(0, frames.size() / 2);
  const Millimetres late = samples.medians(frames.size() / 2, frames.size());
  size_t compared = 0, changed = 0;
  std::vector<float> steps;
  for (size_t i = 0; i < early.size(); ++i) {
    if (!early[i] || !late[i]) continue;
    ++compared;
    const auto drift = static_cast<float>(std::abs(early[i] - late[i]));
    if (drift < 0.015f * early[i] + 2) continue;
    steps.clear();
    for (size_t n = 1; n < frames.size(); ++n) {
      if (frames[n][i] && frames[n - 1][i]) {
        steps.push_back(static_cast<float>(std::abs(frames[n][i] - frames[n - 1][i])));
      }
    }
    // Noise moves a median of many frames by less than it moves one frame from the next.
    changed += drift > 2.5f * median_of(steps);
  }
  return static_cast<double>(changed) / static_cast<double>(std::max<size_t>(compared, 1));
}

}  // namespace

Vec3 tilt_of(const View& view, const Millimetres& frame) {
  PlaneFinder finder;
  finder.reset(view.shape.cells());
  for (int i = 0; i < view.cells(); i += (view.cells() / 800) | 1) {
    if (!frame[i] || !view.on_plane[i]) continue;
    finder.add(view.ray(i), 1000.0f / frame[i] - 1 / view.depth(i), 0.02f / view.depth(i));
  }
  const auto found = finder.take_plane(finder.size() / 3, 50);
  return found ? found->plane : Vec3{};
}

void require_still(const View& view, const Samples& samples) {
  if (const float angle = rocking(view, samples); angle > kMostRocking) {
    throw Refused(format("the camera moved: it rocked by %.1f deg; keep the robot still",
                         angle / kDegree));
  }
  if (samples.frames().size() < 6) return;  // Too few to tell a drift from noise.
  if (const double share = changed_share(samples); share > kMostChanged) {
    throw Refused(format("the camera or the scene moved: %.0f%% of the view changed; keep both still",
                         100 * share));
  }
}

}  // namespace rovi_floor
