#include "view.hpp"

#include "rovi_floor/components.hpp"
#include "rovi_floor/error.hpp"
#include "rovi_floor/morphology.hpp"
#include "rovi_floor/plane_fit.hpp"

namespace rovi_floor {
namespace {

bool could_be_floor(Plane plane, const Mount& mount, const Parameters& p) {
  if (!(norm(plane) > 0.02f && norm(plane) < 100)) return false;
  if (const auto& T = mount.T_base_camera) return angle_between(plane, T->rows[2]) > 135 * kDegree;
  if (p.max_pitch_deg >= 180) return true;
  const float pitch = std::atan2(plane.z, plane.y) / kDegree;
  return pitch > -30 && pitch <= p.max_pitch_deg && std::abs(unit(plane).x) < 0.6f;
}

/// How well a level plane's claim to be the floor stands against a platform's or a lower floor's:
/// it is where TF says, or else it is what lies at the robot's feet.
int claim_of(Plane plane, const View& view, const Mount& mount) {
  if (const auto& T = mount.T_base_camera;
      T && std::abs(T->translation.z - 1 / norm(plane)) < 0.02f) {
    return view.cells();
  }
  int at_feet = 0;
  for (int i = view.cells() - view.cells() / 4; i < view.cells(); ++i) {
    at_feet += std::abs(1 - view.depth(i) * dot(plane, view.ray(i))) < 0.015f;
  }
  return at_feet;
}

Plane choose_plane(const View& view, const Mount& mount, const Parameters& p) {
  PlaneFinder finder;
  finder.reset(view.shape.cells());
  for (int i = 0; i < view.cells(); i += (view.cells() / 8000) | 1) {
    if (view.medians[i]) finder.add(view.ray(i), 1 / view.depth(i), 0.015f / view.depth(i));
  }
  const size_t least = std::max<size_t>(finder.size() / 25, 6);
  if (finder.size() < least) throw Refused("almost none of the view has depth");

  std::optional<Plane> floor;
  for (int n = 0; n < 6; ++n) {
    const auto found = finder.take_plane(least, 500);
    if (!found) break;
    const Plane plane = found->plane;
    if (!could_be_floor(plane, mount, p)) continue;
    if (!floor || (angle_between(plane, *floor) < 2 * kDegree &&
                   std::abs(1 / norm(plane) - 1 / norm(*floor)) > 0.03f &&
                   claim_of(plane, view, mount) > claim_of(*floor, view, mount))) {
      floor = plane;
    }
  }
  if (floor) return *floor;
  throw Refused(mount.T_base_camera
                    ? "no floor in view: the camera faces a wall, or its TF is wrong"
                    : "no floor in view: the camera faces a wall (for one that looks straight "
                      "down or is turned over, set max_pitch_deg to 180)");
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
Bytes mark_floor(const View& view) {
  const Bytes& level = view.level;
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

}  // namespace

void find_floor(View& view, const Mount& mount, const Parameters& parameters) {
  view.plane = choose_plane(view, mount, parameters);
  view.level = mark_level(view);
  view.on_plane = mark_floor(view);
}

double floor_share_ahead(const View& view, double range_m) {
  return share_of(view.level, view, [&](int column, int row) {
    const int w = view.shape.w, i = row * w + column;
    return 4 * column >= w && 4 * column < 3 * w &&
           view.plane_depth(i) <= view.depth_at(i, range_m);
  });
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

}  // namespace rovi_floor
