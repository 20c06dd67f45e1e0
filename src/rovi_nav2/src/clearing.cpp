#include "clearing.hpp"

#include <algorithm>

#include "obstacle_points.hpp"

namespace rovi_nav2 {
namespace {

/// A thing two cells high fills one of them, wherever the grid falls.
constexpr double kCellsToShow = 2;
/// Lets a robot that stands still, or backs off a little, clear what it has marked.
constexpr double kRangeSlackM = 0.3;
/// Wider than a table's leg plus the drift of odometry between two looks at it.
constexpr double kFootRadiusM = 0.08;

/// Whether the rays through a point and round it all end behind it. One alone could slip past the
/// edge of a thing, since a mark is placed only to within a cell of the view that made it.
bool sees_past(const Projection& view, Point3 p, bool blank_is_far) {
  for (const auto& [up, aside] : {std::pair{0, 0}, {1, 0}, {-1, 0}, {0, 1}, {0, -1}}) {
    const auto reading = view.towards(p, up, aside);
    if (!reading || reading->cell == Cell::kFree) continue;
    const double beyond_m = reading->measured_m - reading->point_m;
    if (reading->measured_m == 0 ? !blank_is_far : beyond_m < depth_margin_m(reading->point_m)) {
      return false;
    }
  }
  return true;
}

bool shows_floor_around(const Projection& view, Point2 p) {
  for (double dx : {0.0, -kFootRadiusM, kFootRadiusM}) {
    for (double dy : {0.0, -kFootRadiusM, kFootRadiusM}) {
      if (!view.shows_floor_at(p.x + dx, p.y + dy)) return false;
    }
  }
  return true;
}

}  // namespace

double visible_within_m(const Projection& view, Point2 place, double size_m) {
  const Pinhole& camera = view.observation().camera;
  const double resolved_m = size_m * std::min(camera.fx, camera.fy) / kCellsToShow;
  return std::max(resolved_m, view.range_to(place.x, place.y) + kRangeSlackM);
}

bool is_gone(const Mark& mark, const Projection& view, double nearest_depth_m) {
  const Point3 p = mark.point;
  if (view.range_to(p.x, p.y) > mark.visible_within_m) return false;
  if (mark.kind != MarkKind::kObstacle) return view.shows_floor_at(p.x, p.y);

  const auto ray = view.towards(p);
  // If it is above the view, it went if what carried it went.
  if (!ray)
    return mark.foot && view.shows_floor_at(p.x, p.y) && shows_floor_around(view, *mark.foot);
  // Above the horizon, no depth is what a large hall gives. It is also what the thing itself gives
  // within the least range, or another that hides it, and then no floor shows under it.
  const auto blank_is_far = [&](double z) {
    if (z < view.eye().z - kAnkleHeightM || ray->point_m < nearest_depth_m) return false;
    const auto floor = view.towards({p.x, p.y, 0});
    return floor && floor->cell == Cell::kFree;
  };
  for (const double z : {p.z, (p.z + mark.top_m) / 2, mark.top_m}) {
    if (!sees_past(view, {p.x, p.y, z}, blank_is_far(z))) return false;
  }
  return true;
}

}  // namespace rovi_nav2
