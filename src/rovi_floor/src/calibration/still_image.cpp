#include "still_image.hpp"

#include "rovi_floor/calibration/plane_fit.hpp"
#include "rovi_floor/error.hpp"
#include "rovi_floor/grid/components.hpp"
#include "rovi_floor/grid/morphology.hpp"

namespace rovi_floor {
namespace {

/// Radians by which the camera looks down, if it is turned by `roll`.
float pitch_of(Plane plane, float roll) {
  return std::atan2(plane.z, plane.y * std::cos(roll) + plane.x * std::sin(roll));
}

bool is_floor_at_roll(Plane plane, float roll, float max_pitch, float most_sideways) {
  const float pitch = pitch_of(plane, roll);
  const float sideways = (plane.x * std::cos(roll) - plane.y * std::sin(roll)) / norm(plane);
  return pitch > -30 * kDegree && pitch <= max_pitch && std::abs(sideways) < most_sideways;
}

bool could_be_floor(Plane plane, const Mount& mount, const Parameters& p) {
  if (const auto& T = mount.T_base_camera) return angle_between(plane, T->rows[2]) > 135 * kDegree;
  return p.max_pitch_deg >= 180 ||
         is_floor_at_roll(plane, static_cast<float>(p.roll_deg) * kDegree,
                          static_cast<float>(p.max_pitch_deg) * kDegree, 0.6f);
}

/// With no TF and no `roll_deg`, a camera on its side or upside down shows as a plane that is
/// square to the image's edges. It is believed only against no upright floor, or one that is so
/// steep and far that it is more likely the wall ahead.
bool is_turned_floor(Plane plane, const std::optional<Plane>& upright) {
  constexpr float kSteep = 55 * kDegree, kSquare = 0.07f;  // The sine of 4 degrees.
  if (upright && (pitch_of(*upright, 0) < kSteep || 2 * norm(*upright) > norm(plane) ||
                  std::abs(angle_between(plane, *upright) - 90 * kDegree) > 5 * kDegree)) {
    return false;
  }
  for (const float roll : {0.0f, 90 * kDegree, 180 * kDegree, -90 * kDegree}) {
    if (is_floor_at_roll(plane, roll, kSteep, kSquare) && pitch_of(plane, roll) > 3 * kDegree) {
      return true;
    }
  }
  return false;
}

/// How well a level plane's claim to be the floor stands against a platform's or a lower floor's:
/// it is where TF says, or else it is what lies at the robot's feet.
int claim_of(Plane plane, const StillImage& still, const Mount& mount) {
  if (const auto& T = mount.T_base_camera;
      T && std::abs(T->translation.z - 1 / norm(plane)) < 0.02f) {
    return still.cells();
  }
  int at_feet = 0;
  float nearest = 0;
  for (int i = 0; i < still.cells(); ++i) nearest = std::max(nearest, dot(plane, still.ray(i)));
  for (int i = 0; i < still.cells(); ++i) {
    const float inverse = dot(plane, still.ray(i));
    at_feet += inverse > 0.7f * nearest && std::abs(1 - still.depth(i) * inverse) < 0.015f;
  }
  return at_feet;
}

Plane choose_plane(const StillImage& still, const Mount& mount, const Parameters& p) {
  PlaneFinder finder;
  finder.reset(still.shape.cells());
  for (int i = 0; i < still.cells(); i += (still.cells() / 8000) | 1) {
    if (still.medians[i]) finder.add(still.ray(i), 1 / still.depth(i), 0.015f / still.depth(i));
  }
  const size_t least = std::max<size_t>(finder.size() / 25, 6);
  if (finder.size() < least) throw Refused("almost none of the view has depth");

  std::optional<Plane> floor;
  std::vector<Plane> planes;
  for (int n = 0; n < 6; ++n) {
    const auto found = finder.take_plane(least, 500);
    if (!found) break;
    const Plane plane = found->plane;
    if (!(norm(plane) > 0.02f && norm(plane) < 100)) continue;
    planes.push_back(plane);
    if (!could_be_floor(plane, mount, p)) continue;
    if (!floor || (angle_between(plane, *floor) < 2 * kDegree &&
                   std::abs(1 / norm(plane) - 1 / norm(*floor)) > 0.03f &&
                   claim_of(plane, still, mount) > claim_of(*floor, still, mount))) {
      floor = plane;
    }
  }
  for (const Plane plane : planes) {
    if (!mount.T_base_camera && p.roll_deg == 0 && is_turned_floor(plane, floor)) return plane;
  }
  if (floor) return *floor;
  throw Refused(mount.T_base_camera
                    ? "no floor in view: the camera faces a wall, or its TF is wrong"
                    : "no floor in view: the camera faces a wall (for one that looks straight "
                      "down, set max_pitch_deg to 180; for one that is turned over, roll_deg)");
}

/// The cells that are near the plane, or that lead smoothly away from such cells: a lens bows the
/// floor most in its corners, while an object has an edge.
Bytes mark_level(const StillImage& still) {
  constexpr float kSmoothStep_m = 0.006f;
  const auto within = [&](int i, float times) {
    return still.medians[i] && std::abs(still.height(i)) <= times * flatness_at(still.depth(i));
  };
  const auto smooth = [&](int i) {
    const auto around = neighbours_of(i, still.shape);
    return std::all_of(around.begin(), around.end(), [&](int other) {
      return !still.medians[other] ||
             std::abs(still.height(other) - still.height(i)) < kSmoothStep_m;
    });
  };
  Bytes level(still.shape.cells());
  std::vector<int> front;
  for (int i = 0; i < still.cells(); ++i) {
    level[i] = within(i, 1);
    if (within(i, 0.5f)) front.push_back(i);
  }
  Bytes reached(level.size());
  while (!front.empty()) {
    const int i = front.back();
    front.pop_back();
    if (reached[i] || !within(i, 2) || !smooth(i)) continue;
    reached[i] = 1;
    for (const int other : neighbours_of(i, still.shape)) {
      level[other] |= within(other, 2);
      front.push_back(other);
    }
  }
  return level;
}

/// The level cells, less those beside an object, which see partly its foot.
Bytes mark_floor(const StillImage& still) {
  const Bytes& level = still.level;
  Bytes off(level.size()), on(level.size()), scratch(level.size());
  for (int i = 0; i < still.cells(); ++i) off[i] = still.medians[i] && !level[i];
  dilate(off, still.shape, 1, scratch);
  for (int i = 0; i < still.cells(); ++i) on[i] = level[i] && !off[i] ? 255 : 0;
  return on;
}

/// Of the cells with depth that `picks(column, row)`, the share that are set; NaN of none.
template <class Picks>
double share_of(const Bytes& set, const StillImage& still, Picks picks) {
  int all = 0, some = 0;
  for (int i = 0; i < still.cells(); ++i) {
    if (!still.medians[i] || !picks(i % still.shape.w, i / still.shape.w)) continue;
    ++all;
    some += set[i] > 0;
  }
  return all ? 1.0 * some / all : NAN;
}

}  // namespace

void find_floor(StillImage& still, const Mount& mount, const Parameters& parameters) {
  still.plane = choose_plane(still, mount, parameters);
  still.level = mark_level(still);
  still.on_plane = mark_floor(still);
}

double floor_share_ahead(const StillImage& still, double range_m) {
  return share_of(still.level, still, [&](int column, int row) {
    const int i = row * still.shape.w + column;
    const bool on_its_side = std::abs(still.plane.x) > std::abs(still.plane.y);
    const int across = on_its_side ? row : column,
              width = on_its_side ? still.shape.h : still.shape.w;
    return 4 * across >= width && 4 * across < 3 * width &&
           still.plane_depth(i) <= still.depth_at(i, range_m);
  });
}

/// A robot's floor runs out of the picture. One that is walled in on the left, the right and ahead,
/// under a camera that sees no distance, is the bottom of a bin.
bool is_enclosed(const StillImage& still) {
  constexpr float kFarthestBottom_m = 2.5f;
  const int w = still.shape.w, h = still.shape.h;
  for (const int corner : {0, w - 1}) {
    if (still.plane_depth(corner) > kFarthestBottom_m) return false;
  }
  Components patches(still.shape);
  patches.find(still.on_plane);
  if (patches.all().empty()) return false;
  Bytes floor(still.shape.cells());
  patches.for_each_run(patches.all().front(), [&](int begin, int end) {
    std::fill(floor.begin() + begin, floor.begin() + end, 1);
  });
  return share_of(floor, still, [&](int column, int) { return 8 * column < w; }) < 0.1 &&
         share_of(floor, still, [&](int column, int) { return 8 * column >= 7 * w; }) < 0.1 &&
         share_of(floor, still, [&](int, int row) { return 8 * row < h; }) < 0.1;
}

}  // namespace rovi_floor
