#include "rovi_floor/outlines/describer.hpp"

#include "kernels/kernels.hpp"
#include "rovi_floor/outlines/silhouette.hpp"

namespace rovi_floor {
namespace {

using kernels::kFaint, kernels::kSure;

/// A footprint is simplified by the first and grown by the second, so that it still covers its
/// cells.
constexpr float kFootprintEpsilon_m = 0.02f, kFootprintMargin_m = 0.025f;
constexpr int kMostFootprintVertices = 64;
/// Over the square of the range in metres: what a stereo camera may overstate it by.
constexpr float kRangeNoise = 0.01f;
constexpr float kWidestMargin_m = 0.1f;

/// The depth in metres at which a cell's ray passes through the floor.
float floor_depth(const Reference& reference, Plane floor, int cell) {
  const float tilt = dot(floor - reference.plane, reference.ray(cell));
  return 1 / std::max(1000 * reference.inverse_floor[cell] + tilt, 0.02f);
}

// A border cell may see past the obstacle: the closing added it, or the obstacle covers just enough
// of it to move its median to the nearest floor in it. It then takes a neighbour's depth.
uint16_t depth_of_vertex(int column, int row, const Describer::Source& s) {
  const auto [w, h] = s.reference.lut.grid;
  const auto& labels = s.segmenter.labels();
  const auto& depth = s.places.depth;
  const auto& height = s.places.height;
  const int own = row * w + column;
  const bool has_own = s.evidence[own] >= kFaint;
  const int reach = s.evidence[own] >= kSure ? 1 : 2;  // Its neighbour may see past too.
  uint16_t chosen = has_own ? depth[own] : UINT16_MAX;
  for (int r = std::max(row - reach, 0); r <= std::min(row + reach, h - 1); ++r) {
    for (int i = r * w + std::max(column - reach, 0); i <= r * w + std::min(column + reach, w - 1);
         ++i) {
      const bool hides = (height[i] > 2 * height[own]) & (20 * depth[i] < 19 * depth[own]);
      const bool counts =
          (s.evidence[i] >= kFaint) & (labels[i] == labels[own]) & (hides | !has_own);
      chosen = counts ? std::min(chosen, depth[i]) : chosen;
    }
  }
  return chosen;
}

}  // namespace

Describer::Describer(const Reference& reference) : footprint_(reference.lens) {
  ring_.reserve(std::max(2 * reference.lut.grid.cells() + 2, footprint_.most_points()));
}

void Describer::describe(CellKind kind, const Source& source, Scene& scene) {
  for (const Segmenter::Region& region : source.segmenter.regions()) {
    Obstacle thing = measure(kind, region, source, scene.floor);
    add_outline(thing, source.segmenter.components().first_cell(region.component), source, scene);
    add_footprint(thing, source, scene);
    (kind == kDrop ? scene.drops : scene.obstacles).push_back(thing);
  }
}

Obstacle Describer::measure(CellKind kind, const Segmenter::Region& region, const Source& s,
                            Plane floor) {
  const uint8_t* evidence = s.evidence.data();
  const uint16_t* range = s.places.range.data();
  const int16_t* height = s.places.height.data();
  int highest = 0, lowest = 0;
  uint64_t nearest =
      UINT64_MAX;  // The range over the cell's index, so that one minimum finds both.
  s.segmenter.components().for_each_run(region.component, [&](int begin, int end) {
    footprint_.add(&s.places.bearing[begin], range + begin, evidence + begin, kFaint, end - begin);
    for (int i = begin; i < end; ++i) {
      if (evidence[i] < kFaint) continue;
      highest = std::max<int>(highest, height[i]), lowest = std::min<int>(lowest, height[i]);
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
  const int height_mm = kind == kObstacle ? highest : kind == kDrop ? lowest : 0;
  return {region.id,
          kind,
          region.component.area,
          1e-3f * static_cast<float>(height_mm),
          0,
          s.reference.ray(cell) * depth_m,
          {},
          {}};
}

void Describer::add_outline(Obstacle& thing, int first_cell, const Source& s, Scene& scene) {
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

void Describer::add_footprint(Obstacle& thing, const Source& s, Scene& scene) {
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
  const auto& polygon = simplifier_.simplify(ring_, kFootprintEpsilon_m, kMostFootprintVertices);
  const Transform T_camera_ground = s.places.T_ground_camera.inverse();
  thing.footprint = {scene.vertices.size(), polygon.size()};
  for (const Vec2 vertex : polygon) {
    scene.vertices.push_back(T_camera_ground * Vec3{vertex.x - s.places.setback_m, vertex.y, 0});
  }
}

}  // namespace rovi_floor
