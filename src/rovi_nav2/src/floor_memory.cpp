#include "rovi_nav2/floor_memory.hpp"

#include <algorithm>
#include <bitset>
#include <cmath>
#include <stdexcept>
#include <utility>

#include "clearing.hpp"
#include "obstacle_points.hpp"
#include "projection.hpp"

namespace rovi_nav2 {
namespace {

/// Stamps run ahead of the clock by less than this, unless the clock has jumped back.
constexpr double kClockSkewS = 2;
/// Within this range, or from this height, one frame is proof of a thing.
constexpr double kNearM = 1, kTallM = 0.08;
/// What is too near is looked for among the marks up to this far past where it was guessed to be.
constexpr double kGuessSlackM = 0.15;
/// A guess holds until the robot has moved this far, by when it has seen the thing or left it.
constexpr double kGuessHoldsM = 0.3;
constexpr size_t kMostPassableAreas = 1000;

/// The bearings at which something that is remembered would blank the camera's view.
class Shade {
 public:
  explicit Shade(const Projection& view) : view_(view) {}

  void add(Point3 p) {
    // A thing is wider than what was seen of it, and a stereo camera loses a strip beside it too.
    constexpr double kHalfWidthM = 0.12;
    const int half =
        static_cast<int>(std::atan2(kHalfWidthM, view_.range_to(p.x, p.y)) * kPerRadian);
    for (int n = -half, middle = bearing_of({p.x, p.y}); n <= half; ++n) {
      shaded_.set((middle + n + kBearings) % kBearings);
    }
  }
  bool covers(Point2 p) const { return shaded_.any() && shaded_[bearing_of(p)]; }

 private:
  static constexpr int kBearings = 256;
  static constexpr double kPerRadian = kBearings / (2 * M_PI);

  int bearing_of(Point2 p) const {
    const double angle = std::atan2(p.y - view_.eye().y, p.x - view_.eye().x) + M_PI;
    return static_cast<int>(angle * kPerRadian) % kBearings;
  }

  const Projection& view_;
  std::bitset<kBearings> shaded_;
};

uint64_t square_of(double x, double y) {
  const auto index = [](double value) {
    return static_cast<uint32_t>(static_cast<int32_t>(std::floor(value / FloorMemory::kSquareM)));
  };
  return uint64_t{index(x)} << 32 | index(y);
}

bool encloses(const Polygon& polygon, Point2 p) {
  if (polygon.empty()) return false;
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

/// Visits the centre of each square within `range_m` that a polygon of the base frame holds.
template <class Visit>
void for_each_square(Polygon polygon, const Projection& view, double range_m, Visit visit) {
  Bounds bounds;
  for (Point2& vertex : polygon) bounds.add(vertex = view.from_base(vertex));
  for_each_centre(bounds.within(view.around_camera(range_m)), {}, FloorMemory::kSquareM,
                  [&](Point2 p) {
                    if (encloses(polygon, p) && view.range_to(p.x, p.y) <= range_m) visit(p);
                  });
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
  mark_too_near(view);
  evidence_.add_floor(view, settings.max_range_m);
}

void FloorMemory::clear_seen_floor(const Projection& view) {
  const double seen_before_s = view.observation().stamp_s - settings.clear_after_s;
  const double nearest_depth_m = view.nearest_depth_m();
  for (Marks* marks : {&obstacles_, &drops_}) {
    erase_marks(*marks, [&](const Mark& mark) {
      return mark.seen_s <= seen_before_s && is_gone(mark, view, nearest_depth_m);
    });
  }
  erase_marks(too_near_, [&](const Mark& mark) {
    if (mark.seen_s > seen_before_s) return false;
    const auto in_view = [&](double z) { return view.towards({mark.point.x, mark.point.y, z}); };
    const Pose2 robot = view.observation().robot;
    return in_view(0) || in_view(view.eye().z / 2) || in_view(view.eye().z) ||
           std::hypot(robot.x - mark.foot->x, robot.y - mark.foot->y) > kGuessHoldsM;
  });
}

void FloorMemory::mark_obstacles(const Projection& view) {
  const double stamp_s = view.observation().stamp_s;
  for (const auto& [point, size_m, foot, is_lone] : obstacle_points(view, settings.max_range_m)) {
    const bool is_plain =
        point.z >= kTallM || size_m >= kTallM || view.range_to(point.x, point.y) < kNearM;
    const auto standing = evidence_.add_doubt({point.x, point.y}, stamp_s);
    if ((is_lone || !is_plain) && standing != FloorEvidence::kRepeated) continue;
    const auto [entry, is_new] = obstacles_.try_emplace(square_of(point.x, point.y));
    Mark& mark = entry->second;
    if (is_new || point.z < mark.point.z) {
      mark.point = point;
      mark.foot = foot;
    }
    mark.top_m = is_new ? point.z : std::max(mark.top_m, point.z);
    refresh(mark, stamp_s, visible_within_m(view, {point.x, point.y}, size_m));
  }
}

bool FloorMemory::is_hole(const Projection& view, Point2 place) {
  return evidence_.add_doubt(place, view.observation().stamp_s) != FloorEvidence::kOutweighed ||
         view.range_to(place.x, place.y) < kNearM;
}

// From the floor to the image, since far rows of cells lie decimetres apart on the floor.
void FloorMemory::mark_drops(const Projection& view) {
  const Bounds bounds = view.floor_behind(Cell::kDrop, settings.max_range_m);
  for_each_centre(bounds, {}, kSquareM, [&](Point2 p) {
    const auto reading = view.towards({p.x, p.y, 0});
    if (!reading || reading->cell != Cell::kDrop) return;
    if (view.range_to(p.x, p.y) > settings.max_range_m || !is_hole(view, p)) return;
    const double fall_m = view.eye().z * (reading->measured_m / reading->point_m - 1);
    Mark& mark = drops_[square_of(p.x, p.y)];
    mark.kind = MarkKind::kDrop;
    mark.point = {p.x, p.y, 0};
    refresh(mark, view.observation().stamp_s, visible_within_m(view, p, fall_m));
  });
}

void FloorMemory::mark_voids(const Projection& view) {
  if (view.observation().voids.empty()) return;
  // A rail that has come within the least range blanks the floor behind it, as a void would.
  Shade shade(view);
  const double nearest_depth_m = view.nearest_depth_m();
  for (const auto& [square, mark] : obstacles_) {
    const Point3 p = mark.point;
    for (const double z :
         {p.z, (p.z + mark.top_m) / 2, std::clamp(view.eye().z, p.z, mark.top_m)}) {
      const auto reading = view.towards({p.x, p.y, z});
      if (reading && reading->measured_m == 0 &&
          reading->point_m < nearest_depth_m + kGuessSlackM) {
        shade.add(p);
        break;
      }
    }
  }
  for (const Polygon& polygon : view.observation().voids) {
    for_each_square(polygon, view, settings.max_range_m, [&](Point2 p) {
      // A simplified polygon may cut across floor that was measured.
      const auto reading = view.towards({p.x, p.y, 0});
      if (reading && (reading->cell == Cell::kFree || reading->cell == Cell::kObstacle)) return;
      if (shade.covers(p) || is_passable(p) || !is_hole(view, p)) return;
      const Mark fresh{MarkKind::kVoid, {p.x, p.y, 0}, 0, std::nullopt, 0, 0};
      // Floor that is measured there disproves a void from any distance.
      refresh(drops_.try_emplace(square_of(p.x, p.y), fresh).first->second,
              view.observation().stamp_s, Bounds::kInfinity);
    });
  }
}

// Most of what comes too near was seen on its way there, and needs no guess.
void FloorMemory::mark_too_near(const Projection& view) {
  const Observation& frame = view.observation();
  for (const Polygon& polygon : frame.too_near) {
    double reach_m = 0;
    for (const Point2 vertex : polygon) {
      const Point2 p = view.from_base(vertex);
      reach_m = std::max(reach_m, view.range_to(p.x, p.y) + kGuessSlackM);
    }
    Shade shade(view);
    for (const Marks* marks : {&obstacles_, &drops_}) {
      for (const auto& [square, mark] : *marks) {
        if (view.range_to(mark.point.x, mark.point.y) < reach_m) shade.add(mark.point);
      }
    }
    for_each_square(polygon, view, settings.max_range_m, [&](Point2 p) {
      const Point3 eye = view.eye();
      const double scale = reach_m / std::max(view.range_to(p.x, p.y), 1e-3);
      const Point2 hidden_floor{eye.x + scale * (p.x - eye.x), eye.y + scale * (p.y - eye.y)};
      if (shade.covers(p) || is_passable(hidden_floor)) return;
      too_near_[square_of(p.x, p.y)] = {MarkKind::kObstacle,
                                        {p.x, p.y, 0},
                                        0,
                                        Point2{frame.robot.x, frame.robot.y},
                                        frame.stamp_s,
                                        0};
    });
  }
}

bool FloorMemory::is_passable(Point2 place) const {
  const auto last = std::find_if(passable_.rbegin(), passable_.rend(),
                                 [&](const auto& area) { return encloses(area.first, place); });
  return last != passable_.rend() && last->second;
}

void FloorMemory::set_passable(const Polygon& area, bool passable) {
  validate(area, "the area's corners are not finite");
  if (area.empty() && !passable) return passable_.clear();
  if (area.size() < 3) throw std::invalid_argument("an area needs three corners or more");
  if (passable_.size() == kMostPassableAreas) {
    throw std::invalid_argument("too many areas; take them all back by sending no corners");
  }
  passable_.emplace_back(area, passable);
  erase_marks(drops_, [&](const Mark& mark) {
    return mark.kind == MarkKind::kVoid && is_passable({mark.point.x, mark.point.y});
  });
}

void FloorMemory::forget(double now_s) {
  const auto older_than = [now_s](double limit_s) {
    return [=](const Mark& mark) {
      return now_s - mark.seen_s > limit_s || mark.seen_s - now_s > kClockSkewS;
    };
  };
  erase_marks(obstacles_, older_than(settings.forget_after_s));
  erase_marks(too_near_, older_than(settings.forget_after_s));
  erase_marks(drops_, [&](const Mark& mark) {
    const bool has_void_lifetime =
        mark.kind == MarkKind::kVoid && settings.forget_voids_after_s > 0;
    return older_than(has_void_lifetime ? settings.forget_voids_after_s
                                        : settings.forget_drops_after_s)(mark);
  });
}

void FloorMemory::clear(const Bounds& area, bool outside, bool keep_drops) {
  const auto chosen = [&](const Mark& mark) {
    return area.contains({mark.point.x, mark.point.y}) != outside;
  };
  erase_marks(obstacles_, chosen);
  erase_marks(too_near_, chosen);
  if (!keep_drops) erase_marks(drops_, chosen);
}

Bounds FloorMemory::draw(const CostGrid& grid) {
  wanted_.resize(static_cast<size_t>(grid.width) * grid.height);
  std::vector<uint8_t*> marked;
  for (const Marks* marks : {&obstacles_, &drops_, &too_near_}) {
    for (const auto& [square, mark] : *marks) {
      uint8_t* cell = grid.at({mark.point.x, mark.point.y});
      if (!cell) continue;
      uint8_t& wanted = wanted_[cell - grid.costs];
      if (!wanted) marked.push_back(cell);
      const double cost = mark.kind == MarkKind::kVoid ? settings.void_cost : kLethalCost;
      wanted = std::max(wanted, static_cast<uint8_t>(cost));
    }
  }
  Bounds changed;
  const auto set = [&](uint8_t* cell, uint8_t cost) {
    if (std::exchange(*cell, cost) != cost) changed.add(grid.centre_of(cell));
  };
  for (const auto& [centre, cost] : std::exchange(drawn_, {})) {
    uint8_t* cell = grid.at(centre);
    if (cell && *cell == cost && !wanted_[cell - grid.costs]) set(cell, kUnknownCost);
  }
  for (const auto& [area, passable] : passable_) {
    Bounds bounds;
    for (const Point2 corner : area) bounds.add(corner);
    for_each_centre(bounds.within(grid.bounds()), grid.origin, grid.resolution_m, [&](Point2 p) {
      uint8_t* cell = grid.at(p);
      if (!cell || *cell != kUnknownCost || wanted_[cell - grid.costs] || !is_passable(p)) return;
      set(cell, kFreeCost);
    });
  }
  for (uint8_t* cell : marked) {
    set(cell, std::exchange(wanted_[cell - grid.costs], 0));
    drawn_.push_back({grid.centre_of(cell), *cell});
  }
  return changed;
}

std::vector<Mark> FloorMemory::marks() const {
  std::vector<Mark> all;
  for (const Marks* marks : {&obstacles_, &drops_, &too_near_}) {
    for (const auto& [square, mark] : *marks) all.push_back(mark);
  }
  return all;
}

}  // namespace rovi_nav2
