#include "obstacle_points.hpp"

#include <algorithm>

namespace rovi_nav2 {
namespace {

/// Three of these span a person, so a shoulder finds its foot.
constexpr double kBinM = 0.2;

/// The lowest and the highest point over a patch of floor.
struct Bin {
  const Point3* lowest = nullptr;
  double top = 0;

  void add(const Point3* point, double height) {
    if (!lowest || point->z < lowest->z) lowest = point;
    top = std::max(top, height);
  }
};

std::vector<ObstaclePoint> back_project(const Projection& view, double max_range_m) {
  const Observation& o = view.observation();
  std::vector<ObstaclePoint> points;
  size_t i = 0;
  for (int row = 0; row < o.height; ++row) {
    for (int column = 0; column < o.width; ++column, ++i) {
      if (!o.mask[i] || static_cast<Cell>(o.cells[i]) != Cell::kObstacle || !o.depth_mm[i])
        continue;
      const Point3 p = view.point_at(column, row, o.depth_mm[i] * 1e-3);
      if (view.range_to(p.x, p.y) <= max_range_m) points.push_back({p, 0, std::nullopt});
    }
  }
  return points;
}

}  // namespace

std::vector<ObstaclePoint> obstacle_points(const Projection& view, double max_range_m) {
  std::vector<ObstaclePoint> points = back_project(view, max_range_m);
  const Point2 corner = view.around_camera(max_range_m + 2 * kBinM).min;
  const int side = static_cast<int>(2 * max_range_m / kBinM) + 5;
  const auto bin_of = [&](Point3 p) {
    return static_cast<int>((p.y - corner.y) / kBinM) * side +
           static_cast<int>((p.x - corner.x) / kBinM);
  };
  std::vector<Bin> bins(side * side);
  for (const ObstaclePoint& each : points) bins[bin_of(each.point)].add(&each.point, each.point.z);

  for (ObstaclePoint& each : points) {
    const int own = bin_of(each.point);
    const double bottom = bins[own].lowest->z;
    each.size_m = bins[own].top - (bottom < kAnkleHeightM ? 0 : bottom);
    if (each.point.z < kAnkleHeightM) continue;
    Bin around;
    for (int middle : {own - side, own, own + side}) {
      for (int i : {middle - 1, middle, middle + 1}) {
        if (bins[i].lowest) around.add(bins[i].lowest, bins[i].top);
      }
    }
    if (around.lowest->z < kAnkleHeightM) {
      each.foot = Point2{around.lowest->x, around.lowest->y};
      each.size_m = std::max(each.size_m, each.point.z);
    }
  }
  return points;
}

}  // namespace rovi_nav2
