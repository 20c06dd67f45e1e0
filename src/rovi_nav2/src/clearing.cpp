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

/// A costmap cell, plus three deviations of a D435's depth, which grow with the range squared.
double depth_margin_m(double depth_m) { return 0.05 + 0.012 * depth_m * depth_m; }

bool sees_past(const Reading& reading, bool looks_down) {
  // Above the horizon, no depth is what a large hall gives. Below it, the floor should answer.
  if (reading.measured_m == 0) return !looks_down;
  const double beyond_m = reading.measured_m - reading.point_m;
  return reading.cell == Cell::kFree || beyond_m > depth_margin_m(reading.point_m);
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

bool is_gone(const Mark& mark, const Projection& view) {
  const Point3 p = mark.point;
  if (view.range_to(p.x, p.y) > mark.visible_within_m) return false;
  if (mark.kind != MarkKind::kObstacle) return view.shows_floor_at(p.x, p.y);

  const auto floor = view.towards({p.x, p.y, 0}), own = view.towards(p);
  // Too near for its floor to show: the ray through it must end on free floor.
  if (!floor) return own && own->cell == Cell::kFree;
  if (floor->cell != Cell::kFree) return false;
  // The floor under a shelf is free too, so the point itself must be gone.
  if (own) return sees_past(*own, p.z < view.eye().z - kAnkleHeightM);
  // It is above the view: it went if what carried it went.
  return mark.foot && shows_floor_around(view, *mark.foot);
}

}  // namespace rovi_nav2
