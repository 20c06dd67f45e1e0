#include "rovi_floor/detector.hpp"

#include "kernels/kernels.hpp"
#include "rovi_floor/error.hpp"
#include "wide.hpp"

namespace rovi_floor {

namespace {

/// One frame proves an obstacle with three cells at half as much again as noise could explain, and
/// a drop with four at twice what a reflection could.
constexpr int kObstacleWeight = 3 * kWeightPerExcess / 2, kDropWeight = 4 * kWeightPerExcess;

/// Mismatches make drops of up to this many times `min_drop_area`.
constexpr int kDoubtedDropAreas = 8;

/// Radians between two frames: a robot that turns at 1.5 rad/s, with a 6 Hz camera.
constexpr float kWidestTurn = 0.25f;

/// Each frame teaches by one cell in this many, and the thresholds follow in one frame of this
/// many.
constexpr int kCellsPerLesson = 41, kFramesPerUpdate = 32;
/// The first frames teach by every cell, and at once.
constexpr uint32_t kEagerFrames = 4;
/// The errors set the gate within which they are learnt, so a first frame is gone over again.
constexpr int kFirstPasses = 3;

/// A value less the mean of two others has one and a half variances.
constexpr float kDeviationPerBump = 0.8165f;

/// A surface within this many least ranges, over this share of what has depth, is about to vanish.
constexpr float kAboutToVanish = 1.4f, kVanishingShare = 0.3f;

/// The share of pixels with depth, in the whole view or on the floor that the camera could
/// measure, whichever is less.
ROVI_WIDE double seen_share(const DepthGrid& grid, const Reference& reference) {
  const uint16_t *valid = grid.valid.data(), *floor = reference.floor.data();
  const uint16_t* limit = reference.limit.data();
  const uint16_t least = to_table(reference.least_range_mm);
  const size_t cells = grid.shape.cells();
  uint32_t pixels = 0, floor_cells = 0, floor_pixels = 0;
  for (size_t i = 0; i < cells; ++i) {
    const uint16_t known = (floor[i] > least) & (limit[i] > 0);
    pixels += valid[i];
    floor_cells += known;
    floor_pixels += static_cast<uint16_t>(known * valid[i]);
  }
  const double share =
      std::min(1.0 * pixels / cells, floor_cells ? 1.0 * floor_pixels / floor_cells : 1e9);
  const double fill = reference.lut.model.fill > 0 ? reference.lut.model.fill : 1;
  return std::min(share / (fill * grid.cell_size_px * grid.cell_size_px), 1.0);
}

ROVI_WIDE void overlay(const uint8_t* __restrict obstacles, const uint8_t* __restrict drops,
                       size_t count, uint8_t* __restrict cells) {
  for (size_t i = 0; i < count; ++i) {
    const uint8_t before = cells[i], drop = drops[i];
    cells[i] = obstacles[i] ? uint8_t{kObstacle} : drop ? uint8_t{kDrop} : before;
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
      blindness_(lut.grid),
      ground_(lut.grid),
      holes_(lut.grid),
      obstacles_(lut.grid),
      drops_(lut.grid),
      voids_(lut.grid),
      too_near_(lut.grid),
      outline_builder_(reference_),
      estimate_{reference_.plane, reference_.plane, {}},
      places_(lut.grid.cells()),
      height_(lut.grid.cells()),
      guide_range_(lut.grid.cells()),
      next_id_(first_id) {
  const size_t cells = lut.grid.cells();
  for (auto* table : {&bins_, &cells_, &mask_, &obstacle_evidence_, &drop_evidence_, &gaps_}) {
    table->resize(cells);
  }
  scene_.floor = reference_.plane;
  scene_.obstacles.reserve(cells);
  scene_.drops.reserve(cells / 4 + 1);
  scene_.beside.reserve(cells / 4 + 1);
  scene_.vertices.reserve(10 * cells);
}

void Detector::configure(const std::optional<Intrinsics>& camera, const Parameters& parameters) {
  parameters_ = parameters;
  CameraModel learnt = model();
  reference_ = Reference(stored_, camera, parameters);
  reference_.lut.model = std::move(learnt);
  reference_.apply_model();
  outline_builder_ = OutlineBuilder(reference_);
  floor_tracker_.forget_reference();
}

void Detector::use_instruction_set(std::string_view name) { loops_ = kernels::named(name).cells; }

void Detector::detect(const DepthGrid& grid, const std::optional<Prior>& prior) {
  if (grid.shape != stored_.grid || grid.cell_size_px != stored_.cell_size_px) {
    throw BadInput(format("the image has %dx%d cells of %d px, and the LUT %dx%d of %d px",
                          grid.shape.w, grid.shape.h, grid.cell_size_px, stored_.grid.w,
                          stored_.grid.h, stored_.cell_size_px));
  }
  if (!model().is_learnt()) {
    for (int pass = 0; pass < kFirstPasses; ++pass) learn_camera_model(grid, prior);
  }
  judge_cells(grid, prior);
  find_obstacles_and_drops();
  find_voids();
  describe();
  watch_approach(grid);
  if (lacks_depth()) return;

  const bool eager = frames_ < kEagerFrames;
  const float least_range_m = model().least_range_m;
  if (eager || frames_ % 2 == 0) blindness_.learn(grid, reference_.lut.model);
  learn_errors(eager ? 1 : kCellsPerLesson);
  if (eager || frames_ % kFramesPerUpdate == 0 || model().least_range_m != least_range_m) {
    reference_.apply_model();
  }
  frames_ = frames_ + 1 ? frames_ + 1 : kEagerFrames;
}

void Detector::learn_camera_model(const DepthGrid& grid, const std::optional<Prior>& prior) {
  if (grid.valid_fraction() < parameters_.blind_fraction) return;
  blindness_.learn(grid, reference_.lut.model);
  reference_.apply_model();
  judge_cells(grid, prior);
  learn_errors(1);
  reference_.apply_model();
}

void Detector::judge_cells(const DepthGrid& grid, const std::optional<Prior>& prior) {
  estimate_ = floor_tracker_.track(grid.depth, prior, reference_, parameters_);
  valid_fraction_ = seen_share(grid, reference_);
  const kernels::Cells tables = tables_for(grid);
  loops_->measure(tables);
  ground_.follow({height_, guide_range_, floor(), estimate_.nearest_ground}, reference_,
                 parameters_, *loops_);
  loops_->judge(tables);
  loops_->locate(tables);
  holes_.discount_reflections({ground_.lines(), reference_, places_.depth, cells_}, drop_evidence_);
}

kernels::Cells Detector::tables_for(const DepthGrid& grid) {
  const Reference& r = reference_;
  const Parameters& p = parameters_;
  const size_t w = grid.shape.w, cells = grid.shape.cells();
  const Transform& ground = places_.T_ground_camera = ground_from_camera(floor());
  places_.setback_m = FootprintBuilder::setback(
      ground, {r.ray(0), r.ray(w - 1), r.ray(cells - w), r.ray(cells - 1)});
  const auto pixels = static_cast<float>(grid.cell_size_px * grid.cell_size_px);

  kernels::Cells c;
  const Lines lines(grid.shape, floor());
  c.count = static_cast<int>(cells);
  c.next_in_line = lines.sideways, c.next_in_track = std::abs(lines.step);
  c.measured = grid.depth.data(), c.valid = grid.valid.data();
  c.over_robot = r.over_robot.data(), c.floor = r.floor.data();
  c.limit = r.limit.data(), c.void_limit = r.void_limit.data();
  c.x = r.x.data(), c.y = r.y.data(), c.inverse_floor = r.inverse_floor.data();
  c.tolerance = r.tolerance.data(), c.tall = r.tall.data(),
  c.drop_threshold = r.drop_threshold.data();
  c.highest_floor = r.highest_floor.data(), c.noise = r.noise.data(),
  c.reflection_error = r.reflection_error.data();

  c.tilt = affine((floor() - r.plane) * 1e-3f);
  c.ahead = affine(ground.rows[0]), c.left = affine(ground.rows[1]);
  c.per_pixel = 1 / (pixels * (model().fill > 0 ? model().fill : 1));
  c.camera_height = 1000 * ground.translation.z;
  c.clearance = static_cast<float>(1000 * p.clearance_height_m);
  c.least_range = r.least_range_mm;
  c.noise_sigmas = static_cast<float>(p.noise_sigmas);
  c.keep = static_cast<float>(1 - p.hysteresis);
  c.half_cell = static_cast<float>(0.5 * std::hypot(floor().x / r.lens.fx, floor().y / r.lens.fy)) *
                ground.translation.z;
  c.cell_angle = static_cast<float>(1 / r.lens.fx);
  c.setback = 1000 * places_.setback_m, c.bearings_per_sine = outline_builder_.bearings_per_sine();

  c.depth = places_.depth.data(), c.range = places_.range.data(),
  c.bearing = places_.bearing.data();
  c.height = height_.data(), c.guide_range = guide_range_.data();
  c.ground = ground_.ground().data(), c.excess = ground_.excess().data();
  c.bins = bins_.data(), c.free = cells_.data();
  c.obstacle = obstacle_evidence_.data(), c.drop = drop_evidence_.data(), c.gap = gaps_.data();
  return c;
}

void Detector::find_obstacles_and_drops() {
  const Parameters& p = parameters_;
  Segmenter::Rules obstacle(p, p.min_component_area), drop(p, p.min_drop_area);
  obstacle.widest_turn = drop.widest_turn =
      static_cast<int>(kWidestTurn * outline_builder_.bearings_per_sine());
  // In a bin, each cell's noise is known, and its threshold is proof enough.
  obstacle.weight = reference_.open ? kObstacleWeight : 0;
  obstacle.area_is_proof = true;
  obstacle.depth = &places_.depth;
  obstacle.gaps = drop.gaps = &gaps_;
  obstacle.doubted_area = p.large_area_cells,
  drop.doubted_area = kDoubtedDropAreas * p.min_drop_area;
  obstacle.cell_angle = static_cast<float>(1 / reference_.lens.fx);
  drop.weight = std::min(kDropWeight, kMostWeight * std::max(p.min_drop_area, 1));
  obstacles_.update(obstacle_evidence_, obstacle, places_.range, places_.bearing, next_id_);
  drops_.update(drop_evidence_, drop, places_.range, places_.bearing, next_id_);
  overlay(obstacles_.mask().data(), drop_mask().data(), cells_.size(), cells_.data());
}

void Detector::find_voids() {
  holes_.classify_gaps({ground_.lines(), reference_, places_.depth, cells_}, gaps_);
  Segmenter::Rules gap(parameters_, 9);
  gap.closings = 0, gap.openings = 1;
  voids_.update(holes_.voids(), gap, places_.range, places_.bearing, next_id_);
  too_near_.update(holes_.too_near(), gap, places_.range, places_.bearing, next_id_);
  if (!voids_.regions().empty()) holes_.leave_out(obstacle_evidence_);
}

void Detector::describe() {
  scene_.floor = floor();
  scene_.obstacles.clear();
  scene_.drops.clear();
  scene_.beside.clear();
  scene_.vertices.clear();
  mask_ = obstacles_.mask();
  const auto source = [&](const Segmenter& segmenter, const Bytes& evidence) {
    return OutlineBuilder::Source{reference_,       parameters_, places_,
                                  ground_.excess(), segmenter,   evidence};
  };
  outline_builder_.describe(kObstacle, source(obstacles_, obstacle_evidence_), scene_);
  outline_builder_.describe(kDrop, source(drops_, drop_evidence_), scene_);
  outline_builder_.describe_voids(false, source(voids_, holes_.voids()), scene_, mask_);
  outline_builder_.describe_voids(true, source(too_near_, holes_.too_near()), scene_, mask_);
}

// A camera that fails goes dark at once, and a wall comes nearer first.
void Detector::watch_approach(const DepthGrid& grid) {
  constexpr size_t kEvery = 13;
  if (lacks_depth()) return;
  int seen = 0, vanishing = 0;
  for (size_t i = 0; i < cells_.size(); i += kEvery) {
    seen += grid.depth[i] > 0;
    vanishing +=
        (cells_[i] == kObstacle) & (grid.depth[i] < kAboutToVanish * reference_.least_range_mm);
  }
  came_close_ = vanishing > kVanishingShare * seen;
}

// Noise is how far floor stands over the floor before and behind it, to which no ramp adds.
// Reflection error is how far it falls under the ground's forecast, short of a drop.
void Detector::learn_errors(int every) {
  const Reference& r = reference_;
  if (!r.open) return;
  CameraModel& model = reference_.lut.model;
  const CameraModel::ByBand noise = model.noise.deviations(),
                            reflection_error = model.reflection_error.deviations();
  const Lines& lines = ground_.lines();
  const std::vector<float>& ground = ground_.ground();
  const auto for_each_lesson = [&](auto visit) {
    for (int line = 0, n = frames_ % every; line + 1 < lines.count; ++line, n -= lines.width) {
      for (; n < lines.width; n += every) {
        const int i = lines.cell(line, n);
        if (guide_range_[i] >= 0 && r.floor[i] && r.limit[i]) visit(i, line > 0);
      }
    }
  };
  const auto has_fallen = [&](int i) { return cells_[i] == kDrop || drop_evidence_[i] > kHit; };
  // At a range that is mostly a drop, what is left would teach that the drop is usual.
  std::array<int, CameraModel::kBands> floor_over_drop{};
  for_each_lesson(
      [&](int i, bool) { floor_over_drop[r.band[i]] += has_fallen(i) ? -1 : cells_[i] == kFree; });

  for_each_lesson([&](int i, bool has_last) {
    const size_t band = r.band[i];
    const float scale = 1 / (1000 * r.camera_height_m * falloff(r.ray(i)));
    if (height_[i] <= ground[i] && !has_fallen(i) && floor_over_drop[band] >= 0) {
      model.reflection_error.add(band, scale * (ground[i] - height_[i]), reflection_error[band]);
    }
    if (!has_last) return;
    const int last = i - lines.step, next = i + lines.step;
    const float bump = kDeviationPerBump * (height_[i] - (height_[last] + height_[next]) / 2);
    if (bump >= 0 && cells_[last] == kFree && cells_[i] == kFree && cells_[next] == kFree) {
      model.noise.add(band, scale * bump, noise[band]);
    }
  });
}

}  // namespace rovi_floor
