#include "rovi_floor/calibration.hpp"

#include <algorithm>
#include <ctime>

#include "rovi_floor/components.hpp"
#include "rovi_floor/error.hpp"
#include "rovi_floor/morphology.hpp"
#include "rovi_floor/plane_fit.hpp"
#include "view.hpp"

namespace rovi_floor {
namespace {

bool could_be_floor(Plane plane, const Mount& mount, const Parameters& p) {
  if (!(norm(plane) > 0.02f && norm(plane) < 100)) return false;
  if (mount.down) return angle_between(plane, *mount.down) < 45 * kDegree;
  if (p.max_pitch_deg >= 180) return true;
  const float pitch = std::atan2(plane.z, plane.y) / kDegree;
  return pitch > -30 && pitch <= p.max_pitch_deg && std::abs(unit(plane).x) < 0.6f;
}

/// The largest plane that faces up.
Plane find_floor(const View& view, const Mount& mount, const Parameters& p) {
  PlaneFinder finder;
  finder.reset(view.shape.cells());
  for (int i = 0; i < view.cells(); i += (view.cells() / 8000) | 1) {
    if (view.medians[i]) finder.add(view.ray(i), 1 / view.depth(i), 0.015f / view.depth(i));
  }
  const size_t least = std::max<size_t>(finder.size() / 25, 6);
  if (finder.size() < least) throw Refused("almost none of the view has depth");

  for (int n = 0; n < 6; ++n) {
    const auto found = finder.take_plane(least, 500);
    if (!found) break;
    if (could_be_floor(found->plane, mount, p)) return found->plane;
  }
  throw Refused(mount.down ? "no floor in view: the camera faces a wall, or its TF is wrong"
                           : "no floor in view: the camera faces a wall (for one that looks "
                             "straight down or is turned over, set max_pitch_deg to 180)");
}

/// The cells that are near the plane, or that lead smoothly away from such cells: a lens bows the
/// floor most in its corners, while an object has an edge.
Bytes mark_level(const View& view) {
  constexpr float kSmoothStep_m = 0.006f;
  const auto within = [&](int i, float times) {
    return view.medians[i] && std::abs(view.height(i)) <= times * flatness_at(view.depth(i));
  };
  const auto smooth = [&](int i) {
    const auto around = neighbours_of(i, view.shape);
    return std::all_of(around.begin(), around.end(), [&](int other) {
      return !view.medians[other] || std::abs(view.height(other) - view.height(i)) < kSmoothStep_m;
    });
  };
  Bytes level(view.shape.cells());
  std::vector<int> front;
  for (int i = 0; i < view.cells(); ++i) {
    level[i] = within(i, 1);
    if (within(i, 0.5f)) front.push_back(i);
  }
  Bytes reached(level.size());
  while (!front.empty()) {
    const int i = front.back();
    front.pop_back();
    if (reached[i] || !within(i, 2) || !smooth(i)) continue;
    reached[i] = 1;
    for (const int other : neighbours_of(i, view.shape)) {
      level[other] |= within(other, 2);
      front.push_back(other);
    }
  }
  return level;
}

/// The level cells, less those beside an object, which see partly its foot.
Bytes mark_floor(const View& view, const Bytes& level) {
  Bytes off(level.size()), on(level.size()), scratch(level.size());
  for (int i = 0; i < view.cells(); ++i) off[i] = view.medians[i] && !level[i];
  dilate(off, view.shape, 1, scratch);
  for (int i = 0; i < view.cells(); ++i) on[i] = level[i] && !off[i] ? 255 : 0;
  return on;
}

/// Of the cells with depth that `picks(column, row)`, the share that are set; NaN of none.
template <class Picks>
double share_of(const Bytes& set, const View& view, Picks picks) {
  int all = 0, some = 0;
  for (int i = 0; i < view.cells(); ++i) {
    if (!view.medians[i] || !picks(i % view.shape.w, i / view.shape.w)) continue;
    ++all;
    some += set[i] > 0;
  }
  return all ? 1.0 * some / all : NAN;
}

/// A robot's floor runs out of the picture. One that is walled in on the left, the right and ahead,
/// under a camera that sees no distance, is the bottom of a bin.
bool is_enclosed(const View& view) {
  constexpr float kFarthestBottom_m = 2.5f;
  const int w = view.shape.w, h = view.shape.h;
  for (const int corner : {0, w - 1}) {
    if (view.plane_depth(corner) > kFarthestBottom_m) return false;
  }
  Components patches(view.shape);
  patches.find(view.on_plane);
  if (patches.all().empty()) return false;
  Bytes floor(view.shape.cells());
  patches.for_each_run(patches.all().front(), [&](int begin, int end) {
    std::fill(floor.begin() + begin, floor.begin() + end, 1);
  });
  return share_of(floor, view, [&](int column, int) { return 8 * column < w; }) < 0.1 &&
         share_of(floor, view, [&](int column, int) { return 8 * column >= 7 * w; }) < 0.1 &&
         share_of(floor, view, [&](int, int row) { return 8 * row < h; }) < 0.1;
}

Millimetres choose_floor(const View& view, const Parameters& p) {
  if (view.enclosed) return view.medians;
  const bool learn = p.calibration_mode == "empty";
  Millimetres floor(view.shape.cells());
  for (int i = 0; i < view.cells(); ++i) {
    if (learn && (view.on_plane[i] || !view.medians[i])) {
      floor[i] = view.medians[i];
      continue;
    }
    // Behind an object, the plane stands in. Behind a wall that is out of range, nothing does.
    const float limit = view.depth_at(i, p.max_range_m), on_plane = view.plane_depth(i);
    const bool far_wall = !view.on_plane[i] && view.depth(i) > limit && on_plane > limit;
    if (!far_wall && on_plane < std::min(2 * limit, 60.0f)) floor[i] = to_table(1000 * on_plane);
  }
  return floor;
}

std::string utc_now() {
  const std::time_t now = std::time(nullptr);
  std::tm parts{};
  char text[32];
  std::strftime(text, sizeof text, "%Y-%m-%dT%H:%M:%SZ", gmtime_r(&now, &parts));
  return text;
}

}  // namespace

Calibration calibrate(const Samples& samples, const Mount& mount, const Parameters& p) {
  if (samples.frames().empty()) throw Refused("there were no frames with depth");
  const Shape shape = samples.shape();
  const int size = samples.cell_size_px();
  const Intrinsics camera =
      mount.camera.value_or(Intrinsics::nominal(shape.w * size, shape.h * size));
  const bool learn = p.calibration_mode == "empty";

  View view{shape, camera.binned(size, size), samples.medians()};
  view.plane = find_floor(view, mount, p);
  const Bytes level = mark_level(view);
  view.on_plane = mark_floor(view, level);
  if (learn) require_still(view, samples);
  view.enclosed = learn && is_enclosed(view);
  const double share = share_of(level, view, [&](int column, int row) {
    const int i = row * shape.w + column;
    return 4 * column >= shape.w && 4 * column < 3 * shape.w &&
           view.plane_depth(i) <= view.depth_at(i, p.max_range_m);
  });
  if (std::isnan(share)) throw Refused("no floor ahead is within max_range_m; is the unit right?");
  if (share < (learn && !view.enclosed ? 0.6 : 0.2)) {
    throw Refused(format("only %.0f%% of the view ahead is floor: the camera faces a wall or "
                         "clutter; turn it to open floor", 100 * share));
  }

  Lut lut;
  lut.cell_size_px = size;
  lut.grid = shape;
  lut.camera_frame_id = mount.frame_id;
  lut.timestamp = utc_now();
  lut.floor_mm = choose_floor(view, p);
  lut.noise_mm = measure_noise(view, samples, lut.floor_mm, p);
  // Rounded, so that the thresholds follow exactly from what the file says.
  const double camera_height = std::round(1e4 / norm(view.plane)) / 1e4;
  lut.retarget({camera_height, p.low_height_m, p.high_height_m, p.noise_sigmas});

  std::vector<float> residuals;
  for (int i = 0; i < view.cells(); ++i) {
    if (view.on_plane[i]) residuals.push_back(std::abs(view.height(i)));
  }
  if (residuals.empty()) throw Refused("the floor is not flat anywhere");
  return {std::move(lut), view.plane, share, median_of(residuals), view.enclosed};
}

std::string summary_of(const Calibration& c) {
  return format("camera %.3f m high and %.1f deg down, %.0f%% floor ahead, flat to %.1f mm%s",
                1 / norm(c.plane), std::asin(std::min(unit(c.plane).z, 1.0f)) / kDegree,
                100 * c.floor_share, 1000 * c.residual_m,
                c.enclosed ? ", walled in: its surroundings were learnt too" : "");
}

double residual_against(const Reference& reference, const Samples& samples) {
  const Millimetres medians = samples.medians(), &floor = reference.lut.floor_mm;
  std::vector<float> heights;
  size_t known = 0;
  for (size_t i = 0; i < floor.size(); ++i) {
    known += floor[i] > 0;
    if (floor[i] && medians[i]) heights.push_back(std::abs(1 - 1.0f * medians[i] / floor[i]));
  }
  return 10 * heights.size() > known ? reference.camera_height_m * median_of(heights) : INFINITY;
}

}  // namespace rovi_floor
