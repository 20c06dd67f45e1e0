#include "rovi_floor/calibration.hpp"

#include <algorithm>
#include <ctime>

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

/// Marks the cells that see floor. Those beside an object see partly its foot, and do not count.
Bytes mark_floor(const View& view) {
  Bytes off(view.shape.cells()), on(off.size()), scratch(off.size());
  for (int i = 0; i < view.cells(); ++i) {
    if (view.medians[i] && std::abs(view.height(i)) > flatness_at(view.depth(i))) off[i] = 255;
  }
  dilate(off, view.shape, 1, scratch);
  for (int i = 0; i < view.cells(); ++i) on[i] = view.medians[i] && !off[i];
  return on;
}

/// Of the cells with depth that `counts` picks, the share that see floor.
template <class Counts>
double floor_share(const View& view, Counts counts) {
  int all = 0, floor = 0;
  for (int i = 0; i < view.cells(); ++i) {
    if (!view.medians[i] || !counts(i, i % view.shape.w, i / view.shape.w)) continue;
    ++all;
    floor += std::abs(view.height(i)) <= flatness_at(view.depth(i));
  }
  return static_cast<double>(floor) / std::max(all, 1);
}

/// A robot's floor runs out of the picture. One that is walled in on every side, under a camera
/// that sees no distance, is the bottom of a bin.
bool is_enclosed(const View& view, const Parameters& p) {
  const int w = view.shape.w;
  for (const int corner : {0, w - 1}) {
    if (view.plane_depth(corner) > view.depth_at(corner, p.max_range_m)) return false;
  }
  return floor_share(view, [&](int, int column, int) { return column < w / 8; }) < 0.1 &&
         floor_share(view, [&](int, int column, int) { return column >= w - w / 8; }) < 0.1;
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
  view.on_plane = mark_floor(view);
  if (learn) require_still(view, samples);
  view.enclosed = learn && is_enclosed(view, p);
  const double share = floor_share(view, [&](int i, int column, int) {
    return 4 * column >= shape.w && 4 * column < 3 * shape.w &&
           view.plane_depth(i) <= view.depth_at(i, p.max_range_m);
  });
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
