#include "obstacle_points.hpp"

#include <algorithm>

namespace rovi_nav2 {
namespace {

/// Three of these span a person, so a shoulder finds its foot.
constexpr double kBinM = 0.2;
/// About the floor node's least obstacle, and how far its closing and its fringe reach.
constexpr double kFloorRippleM = 0.025;
constexpr int kFringeCells = 2;
/// Two cells of Nav2's usual costmap: a mark that is less far behind an edge does no harm.
constexpr double kEdgeStepM = 0.1;
/// Neighbouring cells of one surface differ by less than this share of their depth.
constexpr double kSameSurfaceShare = 0.1;

/// The lowest and the highest point over a patch of floor.
struct Bin {
  const Point3* lowest = nullptr;
  double top = 0;

  void add(const Point3* point, double height) {
    if (!lowest || point->z < lowest->z) lowest = point;
    top = std::max(top, height);
  }
};

std::optional<Point3> obstacle_at(const Projection& view, int column, int row) {
  const Observation& o = view.observation();
  if (column < 0 || column >= o.width || row < 0 || row >= o.height) return std::nullopt;
  const size_t i = static_cast<size_t>(row) * o.width + column;
  const bool reported = o.mask[i] && static_cast<Cell>(o.cells[i]) == Cell::kObstacle;
  if (!reported || !o.depth_mm[i]) return std::nullopt;
  return view.point_at(column, row, o.depth_mm[i] * 1e-3);
}

/// A cell on a silhouette may have the depth of the floor behind it, which would mark a streak.
bool is_floor_behind_an_edge(const Projection& view, int column, int row, Point3 p) {
  if (p.z > kFloorRippleM) return false;
  const double nearer_than_m = view.range_to(p.x, p.y) - kEdgeStepM;
  for (int r = row - kFringeCells; r <= row + kFringeCells; ++r) {
    for (int c = column - kFringeCells; c <= column + kFringeCells; ++c) {
      const auto q = obstacle_at(view, c, r);
      if (q && q->z > std::max(p.z, 0.0) + kFloorRippleM &&
          view.range_to(q->x, q->y) < nearer_than_m) {
        return true;
      }
    }
  }
  return false;
}

bool is_lone(const Observation& o, int column, int row) {
  const double depth_mm = o.depth_mm[row * o.width + column];
  int alike = 0;
  for (int r = std::max(row - 1, 0); r <= std::min(row + 1, o.height - 1); ++r) {
    for (int c = std::max(column - 1, 0); c <= std::min(column + 1, o.width - 1); ++c) {
      alike += std::abs(o.depth_mm[r * o.width + c] - depth_mm) < kSameSurfaceShare * depth_mm;
    }
  }
  return alike == 1;
}

std::vector<ObstaclePoint> back_project(const Projection& view, double max_range_m) {
  std::vector<ObstaclePoint> points;
  for (int row = 0; row < view.observation().height; ++row) {
    for (int column = 0; column < view.observation().width; ++column) {
      const auto p = obstacle_at(view, column, row);
      if (p && view.range_to(p->x, p->y) <= max_range_m &&
          !is_floor_behind_an_edge(view, column, row, *p)) {
        points.push_back({*p, 0, std::nullopt, is_lone(view.observation(), column, row)});
      }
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
    const int bin = bin_of(each.point);
    const double bottom = bins[bin].lowest->z;
    each.size_m = bins[bin].top - (bottom < kAnkleHeightM ? 0 : bottom);
    if (each.point.z < kAnkleHeightM) continue;
    Bin around;
    for (int middle : {bin - side, bin, bin + side}) {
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
