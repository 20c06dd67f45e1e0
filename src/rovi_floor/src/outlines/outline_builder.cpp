#include "rovi_floor/outlines/outline_builder.hpp"

#include "rovi_floor/outlines/silhouette.hpp"

namespace rovi_floor {
namespace {

/// A footprint is simplified by the first and grown by the second, so that it still covers its
/// cells.
constexpr float kFootprintEpsilon_m = 0.02f, kFootprintMargin_m = 0.025f;
constexpr int kMostFootprintVertices = 64;
/// Over the square of the range in metres: what a stereo camera may overstate it by.
constexpr float kRangeNoise = 0.01f;
constexpr float kWidestMargin_m = 0.1f;
/// What is too near is placed this far clear of the robot, which may then still back away from it.
constexpr float kClearOfRobot_m = 0.04f;

/// The depth in metres at which a cell's ray passes through the floor.
float floor_depth(const Reference& reference, Plane floor, int cell) {
  const float tilt = dot(floor - reference.plane, reference.ray(cell));
  return 1 / std::max(1000 * reference.inverse_floor[cell] + tilt, 0.02f);
}

// A border cell may see past the obstacle: the closing added it, or the obstacle covers just enough
// of it to move its median to the nearest floor in it. It then takes the depth of a neighbour, of
// one in its own row if it can.
uint16_t depth_of_vertex(int column, int row, const OutlineBuilder::Source& s) {
  const auto [w, h] = s.reference.lut.grid;
  const auto& labels = s.segmenter.labels();
  const auto& depth = s.places.depth;
  const int centre = row * w + column;
  const bool has_centre = s.evidence[centre] >= kFaint;
  if (has_centre && s.height[centre] >= 2 * s.reference.tolerance[centre]) return depth[centre];
  const int reach = s.evidence[centre] > kHit ? 1 : 2;  // Its neighbour may see past too.
  for (const int rows_away : {0, -1, 1, -2, 2}) {
    const int r = row + rows_away;
    if (std::abs(rows_away) > reach || r < 0 || r >= h) continue;
    uint16_t chosen = UINT16_MAX;
    for (int i = r * w + std::max(column - reach, 0); i <= r * w + std::min(column + reach, w - 1);
         ++i) {
      // In another row, an upright face has another depth too.
      const bool hides =
          rows_away == 0 ? depth[i] < depth[centre]
                         : s.height[i] > 2 * s.height[centre] && 20 * depth[i] < 19 * depth[centre];
      if (s.evidence[i] >= kFaint && labels[i] == labels[centre] && (hides || !has_centre)) {
        chosen = std::min(chosen, depth[i]);
      }
    }
    if (chosen != UINT16_MAX) return chosen;
  }
  return has_centre ? depth[centre] : UINT16_MAX;
}

}  // namespace

OutlineBuilder::OutlineBuilder(const Reference& reference) : footprint_(reference.lens) {
  ring_.reserve(std::max(2 * reference.lut.grid.cells() + 2, footprint_.most_points()));
}

void OutlineBuilder::describe(CellKind kind, const Source& source, Scene& scene) {
  for (const Segmenter::Region& region : source.segmenter.regions()) {
    Obstacle thing = measure(kind, region, source, scene.floor);
    add_outline(thing, source.segmenter.components().first_cell(region.component), source, scene);
    add_footprint(thing, source, scene);
    (kind == kDrop ? scene.drops : scene.obstacles).push_back(thing);
  }
}

void OutlineBuilder::describe_voids(bool too_near, const Source& s, Scene& scene, Bytes& mask) {
  const Components& components = s.segmenter.components();
  for (const Segmenter::Region& region : s.segmenter.regions()) {
    float area_m2 = 0, in_lane_m2 = 0;
    int blank = 0;
    components.for_each_run(region.component, [&](int begin, int end) {
      for (int i = begin; i < end; ++i) {
        const float cell_m2 = s.evidence[i] ? s.reference.area_m2[i] : 0;
        area_m2 += cell_m2, in_lane_m2 += s.reference.in_lane[i] ? cell_m2 : 0;
        blank += s.places.depth[i] == 0;
      }
    });
    if (area_m2 < s.parameters.min_void_area_m2) continue;
    Obstacle thing = measure(kUnknown, region, s, scene.floor);
    add_outline(thing, components.first_cell(region.component), s, scene);
    too_near ? place_within_least_range(thing, s, scene) : add_footprint(thing, s, scene);
    if (in_lane_m2 < s.parameters.min_void_area_m2) {
      thing.id = 0;
      scene.beside.push_back(thing);
      continue;
    }
    scene.obstacles.push_back(thing);
    // Its rim may hold the last of the measured floor, unless it is riddled rather than blank.
    const bool whole = 2 * blank < region.component.area;
    components.for_each_run(region.component, [&](int begin, int end) {
      for (int i = begin; i < end; ++i) mask[i] |= whole || s.places.depth[i] == 0 ? 255 : 0;
    });
  }
}

// It hides those cells' floor from somewhere between the robot and the least range.
void OutlineBuilder::place_within_least_range(Obstacle& thing, const Source& s, Scene& scene) {
  const Transform& T_ground_camera = s.places.T_ground_camera;
  const float least_range_m = 1e-3f * s.reference.least_range_mm;
  const float near_m = s.reference.robot_ahead_m + kClearOfRobot_m;
  float far_m = near_m + kClearOfRobot_m;
  thing.height_m = static_cast<float>(s.parameters.low_height_m);
  for (size_t n = 0; n < thing.outline.count; ++n) {
    Vec3& vertex = scene.vertices[thing.outline.first + n];
    vertex = vertex * (least_range_m / vertex.z);
    const Vec3 place = T_ground_camera * vertex;
    far_m = std::max(far_m, place.x), thing.height_m = std::max(thing.height_m, place.z);
  }
  const auto [right, left] = footprint_.take_bearings();
  const auto ahead_at = [&](Vec2 direction, float ahead_m) {
    return direction * ((ahead_m + s.places.setback_m) / std::max(direction.x, 0.3f));
  };
  ring_.assign({ahead_at(right, near_m), ahead_at(right, far_m), ahead_at(left, far_m),
                ahead_at(left, near_m), ahead_at(right, near_m)});
  const float aside_m = std::clamp(0.0f, ring_[0].y, std::max(ring_[0].y, ring_[3].y));
  thing.nearest = T_ground_camera.inverse() * Vec3{near_m, aside_m, 0};
  add_ring(thing, s, scene);
}

Obstacle OutlineBuilder::measure(CellKind kind, const Segmenter::Region& region, const Source& s,
                                 Plane floor) {
  const uint8_t* evidence = s.evidence.data();
  const uint16_t* range = s.places.range.data();
  const float* height = s.height.data();
  float highest = 0, lowest = 0;
  uint64_t nearest =
      UINT64_MAX;  // The range over the cell's index, so that one minimum finds both.
  s.segmenter.components().for_each_run(region.component, [&](int begin, int end) {
    footprint_.add(&s.places.bearing[begin], range + begin, evidence + begin, kFaint, end - begin);
    for (int i = begin; i < end; ++i) {
      if (evidence[i] < kFaint) continue;
      highest = std::max(highest, height[i]), lowest = std::min(lowest, height[i]);
      nearest = std::min(nearest, uint64_t{range[i]} << 32 | static_cast<uint32_t>(i));
    }
  });
  const auto cell = static_cast<int>(nearest & UINT32_MAX);
  // A drop is where the rays pass through the floor, not where they end, far beyond its edge. The
  // edge lies between this cell's centre and that of the last cell on the floor.
  const float depth_m =
      kind == kObstacle
          ? 1e-3f * s.places.depth[cell]
          : std::max(floor_depth(s.reference, floor, cell) - 1e-3f * s.reference.slope[cell], 0.0f);
  const float height_mm = kind == kObstacle ? highest : kind == kDrop ? lowest : 0;
  return {
      region.id, kind, region.component.area, 1e-3f * height_mm, 0, s.reference.ray(cell) * depth_m,
      {},        {}};
}

void OutlineBuilder::add_outline(Obstacle& thing, int first_cell, const Source& s, Scene& scene) {
  const Shape shape = s.reference.lut.grid;
  trace_silhouette(s.segmenter.labels(), shape, first_cell, ring_);
  const auto& outline = simplifier_.simplify(ring_, s.parameters.simplify_epsilon_cells,
                                             s.parameters.max_contour_points);
  thing.outline = {scene.vertices.size(), outline.size()};
  for (const Vec2 vertex : outline) {
    const int column = static_cast<int>(vertex.x), row = static_cast<int>(vertex.y);
    const int cell = row * shape.w + column;
    float depth_m;
    if (thing.kind == kObstacle) {
      const uint16_t depth_mm = depth_of_vertex(column, row, s);
      depth_m = depth_mm == UINT16_MAX ? thing.nearest.z : 1e-3f * depth_mm;
    } else {
      depth_m = floor_depth(s.reference, scene.floor, cell);
    }
    scene.vertices.push_back(s.reference.ray(cell) * depth_m);
  }
}

void OutlineBuilder::add_footprint(Obstacle& thing, const Source& s, Scene& scene) {
  const float camera_height = s.places.T_ground_camera.translation.z;
  const auto cell_angle = static_cast<float>(1 / s.reference.lens.fy);
  // What lies flat may begin and end anywhere in the strip of floor that a cell spans.
  const bool flat = thing.kind != kObstacle || thing.height_m < 3 * cell_angle * thing.nearest.z;
  const float per_square = flat ? 0.5f * cell_angle / camera_height : 0;
  footprint_.finish(
      [&](float range) {
        const float half_strip = per_square * (range * range + camera_height * camera_height);
        return std::pair(
            kFootprintMargin_m +
                std::min(std::max(half_strip, kRangeNoise * range * range), kWidestMargin_m),
            kFootprintMargin_m);
      },
      ring_);
  add_ring(thing, s, scene);
}

void OutlineBuilder::add_ring(Obstacle& thing, const Source& s, Scene& scene) {
  const auto& polygon = simplifier_.simplify(ring_, kFootprintEpsilon_m, kMostFootprintVertices);
  const Transform T_camera_ground = s.places.T_ground_camera.inverse();
  thing.footprint = {scene.vertices.size(), polygon.size()};
  for (const Vec2 vertex : polygon) {
    scene.vertices.push_back(T_camera_ground * Vec3{vertex.x - s.places.setback_m, vertex.y, 0});
  }
}

}  // namespace rovi_floor
