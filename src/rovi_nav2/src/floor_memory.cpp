#include "rovi_nav2/floor_memory.hpp"

#include <algorithm>
#include <cmath>

#include "clearing.hpp"
#include "obstacle_points.hpp"
#include "projection.hpp"

namespace rovi_nav2 {
namespace {

/// Stamps run ahead of the clock by less than this, unless the clock has jumped back.
constexpr double kClockSkewS = 2;
/// Stands, during `draw`, in the cells that were lethal before it.
constexpr uint8_t kWasLethal = kLethalCost - 1;

uint64_t square_of(double x, double y) {
  const auto index = [](double value) {
    return static_cast<uint32_t>(static_cast<int32_t>(std::floor(value / FloorMemory::kSquareM)));
  };
  return uint64_t{index(x)} << 32 | index(y);
}

bool encloses(const std::vector<Point2>& polygon, Point2 p) {
  bool inside = false;
  Point2 a = polygon.back();
  for (Point2 b : polygon) {
    if ((a.y > p.y) != (b.y > p.y) && p.x < a.x + (b.x - a.x) * (p.y - a.y) / (b.y - a.y)) {
      inside = !inside;
    }
    a = b;
  }
  return inside;
}

template <class Map, class Predicate>
void erase_marks(Map& marks, Predicate predicate) {
  for (auto it = marks.begin(); it != marks.end();) {
    it = predicate(it->second) ? marks.erase(it) : std::next(it);
  }
}

void refresh(Mark& mark, double stamp_s, double visible_within_m) {
  mark.seen_s = std::max(mark.seen_s, stamp_s);
  mark.visible_within_m = std::max(mark.visible_within_m, visible_within_m);
}

}  // namespace

void FloorMemory::observe(const Observation& observation) {
  validate(observation);
  const Projection view(observation);
  clear_seen_floor(view);
  mark_obstacles(view);
  mark_drops(view);
  mark_voids(view);
}

void FloorMemory::clear_seen_floor(const Projection& view) {
  const double seen_before_s = view.observation().stamp_s - settings.clear_after_s;
  for (Marks* marks : {&obstacles_, &drops_}) {
    erase_marks(*marks, [&](const Mark& mark) {
      return mark.seen_s <= seen_before_s && is_gone(mark, view);
    });
  }
}

void FloorMemory::mark_obstacles(const Projection& view) {
  for (const auto& [point, size_m, foot] : obstacle_points(view, settings.max_range_m)) {
    const auto [entry, is_new] = obstacles_.try_emplace(square_of(point.x, point.y));
    Mark& mark = entry->second;
    if (is_new || point.z < mark.point.z) {
      mark.point = point;
      mark.foot = foot;
    }
    refresh(mark, view.observation().stamp_s, visible_within_m(view, {point.x, point.y}, size_m));
  }
}

// From the floor to the image, since far rows of cells lie decimetres apart on the floor.
void FloorMemory::mark_drops(const Projection& view) {
  const Bounds bounds = view.floor_behind(Cell::kDrop, settings.max_range_m);
  for_each_centre(bounds, {}, kSquareM, [&](Point2 p) {
    const auto reading = view.towards({p.x, p.y, 0});
    if (!reading || reading->cell != Cell::kDrop) return;
    if (view.range_to(p.x, p.y) > settings.max_range_m) return;
    const double fall_m = view.eye().z * (reading->measured_m / reading->point_m - 1);
    Mark& mark = drops_[square_of(p.x, p.y)];
    mark.kind = MarkKind::kDrop;
    mark.point = {p.x, p.y, 0};
    refresh(mark, view.observation().stamp_s, visible_within_m(view, p, fall_m));
  });
}

void FloorMemory::mark_voids(const Projection& view) {
  for (std::vector<Point2> polygon : view.observation().voids) {
    Bounds bounds;
    for (Point2& vertex : polygon) bounds.add(vertex = view.from_base(vertex));
    bounds = bounds.within(view.around_camera(settings.max_range_m));
    for_each_centre(bounds, {}, kSquareM, [&](Point2 p) {
      // A simplified polygon may cut across floor that was measured.
      if (!encloses(polygon, p) || view.shows_floor_at(p.x, p.y)) return;
      if (view.range_to(p.x, p.y) > settings.max_range_m) return;
      const Mark fresh{MarkKind::kVoid, {p.x, p.y, 0}, std::nullopt, 0, 0};
      // Floor that is measured there disproves a void from any distance.
      refresh(drops_.try_emplace(square_of(p.x, p.y), fresh).first->second,
              view.observation().stamp_s, Bounds::kInfinity);
    });
  }
}

void FloorMemory::forget(double now_s) {
  const auto older_than = [now_s](double limit_s) {
    return [=](const Mark& mark) {
      return now_s - mark.seen_s > limit_s || mark.seen_s - now_s > kClockSkewS;
    };
  };
  erase_marks(obstacles_, older_than(settings.forget_after_s));
  erase_marks(drops_, older_than(settings.forget_drops_after_s));
}

void FloorMemory::clear(const Bounds& area, bool outside, bool keep_drops) {
  const auto chosen = [&](const Mark& mark) {
    return area.contains({mark.point.x, mark.point.y}) != outside;
  };
  erase_marks(obstacles_, chosen);
  if (!keep_drops) erase_marks(drops_, chosen);
}

Bounds FloorMemory::draw(const CostGrid& grid) {
  Bounds changed;
  std::vector<Point2> before;
  before.swap(drawn_);
  for (Point2 centre : before) {
    if (uint8_t* cost = grid.at(centre); cost && *cost == kLethalCost) *cost = kWasLethal;
  }
  for (const Marks* marks : {&obstacles_, &drops_}) {
    for (const auto& [square, mark] : *marks) {
      uint8_t* cost = grid.at({mark.point.x, mark.point.y});
      if (!cost || *cost == kLethalCost) continue;
      drawn_.push_back(grid.centre_of(cost));
      if (*cost != kWasLethal) changed.add(drawn_.back());
      *cost = kLethalCost;
    }
  }
  for (Point2 centre : before) {
    if (uint8_t* cost = grid.at(centre); cost && *cost == kWasLethal) {
      *cost = kUnknownCost;
      changed.add(centre);
    }
  }
  return changed;
}

std::vector<Mark> FloorMemory::marks() const {
  std::vector<Mark> all;
  for (const Marks* marks : {&obstacles_, &drops_}) {
    for (const auto& [square, mark] : *marks) all.push_back(mark);
  }
  return all;
}

}  // namespace rovi_nav2
