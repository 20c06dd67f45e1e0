#include "rovi_floor/detector.hpp"

#include "kernels/kernels.hpp"
#include "rovi_floor/error.hpp"
#include "wide.hpp"

namespace rovi_floor {

namespace {

/// Fewer sharp cells than this turn up by chance in the reflections of a glossy floor.
constexpr int kLeastEdgeCells = 4;

/// Radians between two frames: a robot that turns at 1.5 rad/s, with a 6 Hz camera.
constexpr float kWidestTurn = 0.25f;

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

/// What is reported is no longer free, and no void.
ROVI_WIDE void overlay(const uint8_t* __restrict obstacles, const uint8_t* __restrict drops,
                       size_t count, uint8_t* __restrict cells, uint8_t* __restrict voids) {
  for (size_t i = 0; i < count; ++i) {
    cells[i] = obstacles[i] ? uint8_t{kObstacle} : drops[i] ? uint8_t{kDrop} : cells[i];
    voids[i] &= ~(obstacles[i] | drops[i]);
  }
}

kernels::Affine affine(Vec3 v) { return {v.x, v.y, v.z}; }

}  // namespace

Detector::Detector(const Lut& lut, const std::optional<Intrinsics>& camera,
                   const Parameters& parameters, uint32_t first_id)
    : stored_(lut),
      parameters_(parameters),
      loops_(kernels::named({}).cells),
      reference_(lut, camera, parameters),
      ground_(lut.grid),
      obstacles_(lut.grid),
      drops_(lut.grid),
      voids_(lut.grid),
      describer_(reference_),
      estimate_{reference_.plane, {}},
      places_(lut.grid.cells()),
      levelled_(lut.grid.cells()),
      next_id_(first_id) {
  const size_t cells = lut.grid.cells();
  for (auto* table :
       {&bins_, &cells_, &mask_, &obstacle_evidence_, &drop_evidence_, &void_evidence_}) {
    table->resize(cells);
  }
  scene_.floor = reference_.plane;
  scene_.obstacles.reserve(cells);
  scene_.drops.reserve(cells / 4 + 1);
  scene_.vertices.reserve(10 * cells);
}

void Detector::configure(const std::optional<Intrinsics>& camera, const Parameters& parameters) {
  parameters_ = parameters;
  reference_ = Reference(stored_, camera, parameters);
  describer_ = Describer(reference_);
  floor_tracker_.forget_reference();
}

void Detector::use_instruction_set(std::string_view name) { loops_ = kernels::named(name).cells; }

void Detector::detect(const DepthGrid& grid, const std::optional<Prior>& prior) {
  if (grid.shape != stored_.grid || grid.cell_size_px != stored_.cell_size_px) {
    throw BadInput(format("the image has %dx%d cells of %d px, and the LUT %dx%d of %d px",
                          grid.shape.w, grid.shape.h, grid.cell_size_px, stored_.grid.w,
                          stored_.grid.h, stored_.cell_size_px));
  }
  estimate_ = floor_tracker_.track(grid.depth, prior, reference_, parameters_);
  valid_fraction_ = seen_share(grid, reference_.floor);
  const kernels::Levelling levelling = level(grid);
  compare(grid);
  loops_->locate(levelling, obstacle_evidence_.data(), drop_evidence_.data(),
                 void_evidence_.data());
  segment();
  paint_cells(grid);
  describe();
}

kernels::Levelling Detector::level(const DepthGrid& grid) {
  const Reference& r = reference_;
  const size_t w = grid.shape.w, cells = grid.shape.cells();
  const Transform& ground = places_.T_ground_camera = ground_from_camera(floor());
  places_.setback_m = FootprintBuilder::setback(
      ground, {r.ray(0), r.ray(w - 1), r.ray(cells - w), r.ray(cells - 1)});

  kernels::Levelling c;
  c.cells = cells;
  c.least_valid = static_cast<uint16_t>(grid.cell_size_px * grid.cell_size_px / 4);
  c.measured = grid.depth.data(), c.valid = grid.valid.data(), c.own = r.own.data(),
  c.floor = r.floor.data();
  c.x = r.x.data(), c.y = r.y.data(), c.inverse_floor = r.inverse_floor.data();
  c.ground = ground_.height_mm().data();
  c.tilt = affine((floor() - r.plane) * 1e-3f);
  c.ahead = affine(ground.rows[0]), c.left = affine(ground.rows[1]);
  c.camera_height = 1000 * ground.translation.z, c.setback = 1000 * places_.setback_m;
  c.bearings_per_sine = describer_.bearings_per_sine();
  c.depth = places_.depth.data(), c.height = places_.height.data(), c.levelled = levelled_.data();
  c.range = places_.range.data(), c.bearing = places_.bearing.data();
  loops_->measure(c);
  ground_.follow({places_.height, places_.range, floor()}, r, parameters_, *loops_);
  loops_->level(c);
  return c;
}

void Detector::compare(const DepthGrid& grid) {
  const Reference& r = reference_;
  const Parameters& p = parameters_;
  kernels::Comparison c;
  c.cells = grid.shape.cells();
  c.depth = places_.depth.data(), c.valid = grid.valid.data(), c.levelled = levelled_.data();
  c.height = places_.height.data(), c.cliff = ground_.cliff().data();
  c.floor = r.floor.data(), c.t1 = r.t1.data(), c.t2 = r.t2.data(), c.t_drop = r.t_drop.data();
  c.slope = r.slope.data(), c.limit = r.limit.data(), c.way = r.way_cm2.data();
  c.pixels = static_cast<uint16_t>(grid.cell_size_px * grid.cell_size_px);
  c.min_overhead = to_table(1000 * overhead_margin_m(p));
  c.clearance = to_table(1000 * p.clearance_height_m);
  c.hysteresis = to_table(256 * p.hysteresis);
  c.bins = bins_.data(), c.free = cells_.data();
  c.obstacle = obstacle_evidence_.data(), c.drop = drop_evidence_.data();
  c.unseen = void_evidence_.data();
  loops_->compare(c);
}

void Detector::segment() {
  const Parameters& p = parameters_;
  Segmenter::Rules obstacle(p, p.min_component_area), drop(p, p.min_drop_area), gap(p, 9);
  obstacle.widest_turn = drop.widest_turn =
      static_cast<int>(kWidestTurn * describer_.bearings_per_sine());
  obstacle.pooled = &reference_.pooled;
  obstacle.depth = &places_.depth;
  obstacles_.update(obstacle_evidence_, obstacle, places_.range, places_.bearing, next_id_);
  drop.least_sure = std::clamp(p.min_drop_area / 2, 1, kLeastEdgeCells);
  drop.most_sure = 3 * drop.least_sure;
  drops_.update(drop_evidence_, drop, places_.range, places_.bearing, next_id_);

  overlay(obstacles_.mask().data(), drop_mask().data(), cells_.size(), cells_.data(),
          void_evidence_.data());
  // Opening takes away dropouts and the shadows of edges, which are under three cells wide.
  gap.closings = 0, gap.openings = 1;
  gap.sure_weights = &reference_.way_cm2;
  gap.least_sure = std::max(static_cast<int>(1e4 * p.min_void_area_m2), 1);
  voids_.update(void_evidence_, gap, places_.range, places_.bearing, next_id_);
}

// A void joins the mask where it is blank, as its rim may hold the last of the measured floor. One
// that is riddled with holes rather than blank joins it whole.
void Detector::paint_cells(const DepthGrid& grid) {
  mask_ = obstacles_.mask();
  for (const Segmenter::Region& region : voids_.regions()) {
    int blank = 0;
    voids_.components().for_each_run(region.component, [&](int begin, int end) {
      blank += static_cast<int>(std::count(&grid.valid[begin], grid.valid.data() + end, 0));
    });
    const bool whole = 2 * blank < region.component.area;
    voids_.components().for_each_run(region.component, [&](int begin, int end) {
      for (int i = begin; i < end; ++i) {
        if (cells_[i] == kFree) cells_[i] = kUnknown;
        if (whole || grid.valid[i] == 0) mask_[i] = 255;
      }
    });
  }
}

void Detector::describe() {
  scene_.floor = floor();
  scene_.obstacles.clear();
  scene_.drops.clear();
  scene_.vertices.clear();
  const auto add = [&](CellKind kind, const Segmenter& segmenter, const Bytes& evidence) {
    describer_.describe(kind, {reference_, parameters_, places_, segmenter, evidence}, scene_);
  };
  add(kObstacle, obstacles_, obstacle_evidence_);
  add(kDrop, drops_, drop_evidence_);
  add(kUnknown, voids_, void_evidence_);
}

}  // namespace rovi_floor
