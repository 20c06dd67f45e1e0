#include "rovi_floor/detector.hpp"

#include "kernels/kernels.hpp"
#include "rovi_floor/error.hpp"

namespace rovi_floor {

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
      height_mm_(lut.grid.cells()),
      range_mm_(lut.grid.cells()),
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
  measure_view(grid);
  floor_ = max_tilt > 0 ? tilt_.estimate(grid.depth, max_tilt) : reference_.plane;
  compare(grid);
  obstacles_.update(obstacle_evidence_, parameters_, parameters_.min_component_area, next_id_);
  drops_.update(drop_evidence_, parameters_, parameters_.min_drop_area, next_id_);

  scene_.obstacles.clear();
  scene_.drops.clear();
  scene_.vertices.clear();
  for (const auto& region : obstacles_.regions()) {
    scene_.obstacles.push_back(describe_obstacle(region, grid.depth));
  }
  for (const auto& region : drops_.regions()) scene_.drops.push_back(describe_drop(region));
}

void Detector::measure_view(const DepthGrid& grid) {
  const uint16_t *valid = grid.valid.data(), *floor = stored_.floor_mm.data();
  uint32_t floor_cells = 0, floor_pixels = 0;
  for (size_t i = 0, cells = grid.shape.cells(); i < cells; ++i) {
    const uint16_t known = floor[i] > 0;
    floor_cells += known;
    floor_pixels += static_cast<uint16_t>(known * valid[i]);
  }
  const double expected = std::max(1.0, 1.0 * floor_cells * grid.cell_size_px * grid.cell_size_px);
  valid_fraction_ = std::min(grid.valid_fraction(), floor_pixels / expected);
}

void Detector::compare(const DepthGrid& grid) {
  const Reference& r = reference_;
  const Parameters& p = parameters_;
  const Vec3 tilt = (floor_ - r.plane) * 1e-3f;
  kernels::Comparison c;
  c.cells = grid.shape.cells();
  c.depth = grid.depth.data(), c.valid = grid.valid.data();
  c.floor = r.lut.floor_mm.data(), c.t1 = r.lut.t1_mm.data(), c.t2 = r.lut.t2_mm.data();
  c.t_drop = r.t_drop.data(), c.slope = r.slope.data(), c.limit = r.limit.data();
  c.x = r.x.data(), c.y = r.y.data();
  c.inverse_floor = r.inverse_floor.data(), c.reach = r.reach.data();
  c.tilt_x = tilt.x, c.tilt_y = tilt.y, c.tilt_z = tilt.z;
  c.camera_height = 1000 / norm(floor_);
  // A cell with no floor has no measured noise either, so it takes a wider margin.
  c.min_overhead = static_cast<float>(1000 * std::max(p.low_height_m, 0.5 * p.high_height_m));
  c.clearance = static_cast<float>(1000 * p.clearance_height_m);
  c.keep = static_cast<float>(1 - p.hysteresis);
  c.per_pixel = 1.0f / static_cast<float>(grid.cell_size_px * grid.cell_size_px);
  c.bins = bins_.data(), c.obstacle = obstacle_evidence_.data(), c.drop = drop_evidence_.data();
  c.height = height_mm_.data(), c.range = range_mm_.data();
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

Obstacle Detector::describe_obstacle(const Segmenter::Region& region, const Millimetres& depth) {
  int highest = 0, least_range = INT16_MAX, nearest = 0;
  obstacles_.components().for_each_run(region.component, [&](int begin, int end) {
    for (int i = begin; i < end; ++i) {
      if (!obstacle_evidence_[i]) continue;
      highest = std::max<int>(highest, height_mm_[i]);
      if (range_mm_[i] < least_range) least_range = range_mm_[i], nearest = i;
    }
  });

  // A cell that the closing or the hysteresis added sees past the obstacle, or nothing at all.
  const auto [w, h] = stored_.grid;
  const auto depth_at = [&, w = w, h = h](Cell cell) {
    if (obstacle_evidence_[cell.row * w + cell.column]) return depth[cell.row * w + cell.column];
    uint16_t least = UINT16_MAX;
    for (int row = std::max(cell.row - 1, 0); row <= std::min(cell.row + 1, h - 1); ++row) {
      for (int col = std::max(cell.column - 1, 0); col <= std::min(cell.column + 1, w - 1); ++col) {
        if (obstacle_evidence_[row * w + col]) least = std::min(least, depth[row * w + col]);
      }
    }
    return least < UINT16_MAX ? least : depth[nearest];
  };

  Obstacle obstacle{region.id, region.component.area, 1e-3f * static_cast<float>(highest), 0,
                    reference_.ray(nearest) * (1e-3f * depth[nearest]), 0, 0};
  add_outline(obstacle, obstacles_, region.component, [&, w = w](Cell cell) {
    return reference_.ray(cell.row * w + cell.column) * (1e-3f * depth_at(cell));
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
      if (!drop_evidence_[i]) continue;
      lowest = std::min<int>(lowest, height_mm_[i]);
      const float range = floor_depth(i) * reference_.reach[i];
      if (range < least_range) least_range = range, nearest = i;
    }
  });

  Obstacle drop{region.id, region.component.area, 1e-3f * static_cast<float>(lowest), 0,
                reference_.ray(nearest) * floor_depth(nearest), 0, 0};
  add_outline(drop, drops_, region.component, [&](Cell cell) {
    const int i = cell.row * stored_.grid.w + cell.column;
    return reference_.ray(i) * floor_depth(i);
  });
  return drop;
}

}  // namespace rovi_floor
