#include "rovi_floor/detector.hpp"

#include "kernels/kernels.hpp"
#include "rovi_floor/error.hpp"
#include "wide.hpp"

namespace rovi_floor {

namespace {

/// The share of pixels with depth, in the whole view or on the known floor, whichever is less.
ROVI_WIDE double seen_share(const DepthGrid& grid, const Millimetres& floor_mm) {
  const uint16_t *valid = grid.valid.data(), *floor = floor_mm.data();
  const size_t cells = grid.shape.cells();
  uint32_t pixels = 0, floor_cells = 0, floor_pixels = 0;
  for (size_t i = 0; i < cells; ++i) {
    const uint16_t known = floor[i] > 0;
    pixels += valid[i];
    floor_cells += known;
    floor_pixels += static_cast<uint16_t>(known * valid[i]);
  }
  return std::min(1.0 * pixels / cells, 1.0 * floor_pixels / std::max(floor_cells, 1u)) /
         (grid.cell_size_px * grid.cell_size_px);
}

}  // namespace

Detector::Detector(const Lut& lut, const std::optional<Intrinsics>& camera,
                   const Parameters& parameters, uint32_t first_id)
    : stored_(lut),
      parameters_(parameters),
      reference_(lut, camera, parameters),
      tilt_(reference_),
      obstacles_(lut.grid),
      drops_(lut.grid),
      tracer_(lut.grid),
      bins_(lut.grid.cells()),
      obstacle_evidence_(lut.grid.cells()),
      drop_evidence_(lut.grid.cells()),
      untilted_(lut.grid.cells()),
      height_mm_(lut.grid.cells()),
      floor_(reference_.plane),
      next_id_(first_id) {
  scene_.obstacles.reserve(obstacles_.regions().capacity());
  scene_.drops.reserve(drops_.regions().capacity());
  scene_.vertices.reserve(4 * lut.grid.cells() + 6);
}

void Detector::configure(const std::optional<Intrinsics>& camera, const Parameters& parameters) {
  parameters_ = parameters;
  reference_ = Reference(stored_, camera, parameters);
  tilt_ = TiltEstimator(reference_);
}

void Detector::detect(const DepthGrid& grid) {
  if (grid.shape != stored_.grid || grid.cell_size_px != stored_.cell_size_px) {
    throw BadInput(format("the image has %dx%d cells of %d px, and the LUT %dx%d of %d px",
                          grid.shape.w, grid.shape.h, grid.cell_size_px, stored_.grid.w,
                          stored_.grid.h, stored_.cell_size_px));
  }
  const auto max_tilt = static_cast<float>(parameters_.max_tilt_deg) * kDegree;
  valid_fraction_ = seen_share(grid, stored_.floor_mm);
  floor_ = max_tilt > 0 ? tilt_.estimate(grid.depth, max_tilt) : reference_.plane;
  level(grid);
  compare(grid);
  obstacles_.update(obstacle_evidence_, parameters_,
                    {parameters_.min_component_area, &reference_.pooled}, next_id_);
  drops_.update(drop_evidence_, parameters_, {parameters_.min_drop_area, nullptr}, next_id_);

  scene_.obstacles.clear();
  scene_.drops.clear();
  scene_.vertices.clear();
  for (const auto& region : obstacles_.regions()) {
    scene_.obstacles.push_back(describe_obstacle(region, grid.depth));
  }
  for (const auto& region : drops_.regions()) scene_.drops.push_back(describe_drop(region));
}

void Detector::level(const DepthGrid& grid) {
  const Reference& r = reference_;
  const Vec3 tilt = (floor_ - r.plane) * 1e-3f;
  kernels::fastest().level({grid.shape.cells(), grid.depth.data(), r.x.data(), r.y.data(),
                            r.inverse_floor.data(), tilt.x, tilt.y, tilt.z, 1000 / norm(floor_),
                            untilted_.data(), height_mm_.data()});
}

void Detector::compare(const DepthGrid& grid) {
  const Reference& r = reference_;
  const Parameters& p = parameters_;
  kernels::Comparison c;
  c.cells = grid.shape.cells();
  c.depth = grid.depth.data(), c.valid = grid.valid.data();
  c.untilted = untilted_.data(), c.height = height_mm_.data();
  c.floor = r.lut.floor_mm.data(), c.t1 = r.lut.t1_mm.data(), c.t2 = r.lut.t2_mm.data();
  c.t_drop = r.t_drop.data(), c.slope = r.slope.data(), c.limit = r.limit.data();
  c.pixels = static_cast<uint16_t>(grid.cell_size_px * grid.cell_size_px);
  // A cell with no floor has no measured noise either, so it takes a wider margin.
  c.min_overhead = to_table(1000 * std::max(p.low_height_m, 0.5 * p.high_height_m));
  c.clearance = to_table(1000 * p.clearance_height_m);
  c.hysteresis = to_table(256 * p.hysteresis);
  c.bins = bins_.data(), c.obstacle = obstacle_evidence_.data(), c.drop = drop_evidence_.data();
  kernels::fastest().compare(c);
}

template <class PointAt>
void Detector::add_outline(Obstacle& obstacle, const Segmenter& segmenter,
                           const Component& component, PointAt point_at) {
  const auto& outline =
      tracer_.trace(segmenter.mask(), segmenter.components().first_cell(component),
                    parameters_.simplify_epsilon_cells, parameters_.max_contour_points);
  obstacle.first_vertex = scene_.vertices.size();
  obstacle.vertex_count = outline.size();
  for (const Cell cell : outline) scene_.vertices.push_back(point_at(cell));
}

// A border cell may see past the obstacle: the closing added it, or the obstacle covers just enough
// of it to move its median to the nearest floor in it. It then takes a neighbour's depth.
std::optional<uint16_t> Detector::depth_of_vertex(Cell cell, const Millimetres& depth) const {
  const auto [w, h] = stored_.grid;
  const int own = cell.row * w + cell.column;
  const bool has_own = obstacle_evidence_[own] >= kernels::kFaint;
  const int r =
      obstacle_evidence_[own] == kernels::kSure ? 1 : 2;  // Its neighbour may see past too.
  std::optional<uint16_t> chosen = has_own ? std::optional(depth[own]) : std::nullopt;
  for (int row = std::max(cell.row - r, 0); row <= std::min(cell.row + r, h - 1); ++row) {
    for (int col = std::max(cell.column - r, 0); col <= std::min(cell.column + r, w - 1); ++col) {
      const int i = row * w + col;
      if (obstacle_evidence_[i] < kernels::kFaint) continue;
      const bool hides = height_mm_[i] > 2 * height_mm_[own] && 20 * depth[i] < 19 * depth[own];
      if ((hides || !has_own) && (!chosen || depth[i] < *chosen)) chosen = depth[i];
    }
  }
  return chosen;
}

Obstacle Detector::describe_obstacle(const Segmenter::Region& region, const Millimetres& depth) {
  int highest = 0, nearest = 0;
  float least_range = INFINITY;
  obstacles_.components().for_each_run(region.component, [&](int begin, int end) {
    for (int i = begin; i < end; ++i) {
      if (obstacle_evidence_[i] < kernels::kFaint) continue;
      highest = std::max<int>(highest, height_mm_[i]);
      const float range = depth[i] * reference_.reach[i];
      if (range < least_range) least_range = range, nearest = i;
    }
  });

  Obstacle obstacle{region.id,
                    region.component.area,
                    1e-3f * static_cast<float>(highest),
                    0,
                    reference_.ray(nearest) * (1e-3f * depth[nearest]),
                    0,
                    0};
  add_outline(obstacle, obstacles_, region.component, [&](Cell cell) {
    const uint16_t depth_mm = depth_of_vertex(cell, depth).value_or(depth[nearest]);
    return reference_.ray(cell.row * stored_.grid.w + cell.column) * (1e-3f * depth_mm);
  });
  return obstacle;
}

// A drop is where the rays pass through the floor, not where they end, far beyond its edge.
Obstacle Detector::describe_drop(const Segmenter::Region& region) {
  const Vec3 tilt = floor_ - reference_.plane;
  const auto floor_depth = [&](int i) {
    const float inverse = 1000 * reference_.inverse_floor[i] + dot(tilt, reference_.ray(i));
    return 1 / std::max(inverse, 0.02f);
  };
  int lowest = 0, nearest = 0;
  float least_range = INFINITY;
  drops_.components().for_each_run(region.component, [&](int begin, int end) {
    for (int i = begin; i < end; ++i) {
      if (drop_evidence_[i] < kernels::kFaint) continue;
      lowest = std::min<int>(lowest, height_mm_[i]);
      const float range = floor_depth(i) * reference_.reach[i];
      if (range < least_range) least_range = range, nearest = i;
    }
  });

  // The edge lies between this cell's centre and that of the last cell on the floor.
  const float edge_depth = std::max(floor_depth(nearest) - 1e-3f * reference_.slope[nearest], 0.0f);
  Obstacle drop{region.id,
                region.component.area,
                1e-3f * static_cast<float>(lowest),
                0,
                reference_.ray(nearest) * edge_depth,
                0,
                0};
  add_outline(drop, drops_, region.component, [&](Cell cell) {
    const int i = cell.row * stored_.grid.w + cell.column;
    return reference_.ray(i) * floor_depth(i);
  });
  return drop;
}

}  // namespace rovi_floor
