#include "rovi_floor/calibration/reference.hpp"

#include <algorithm>

#include "rovi_floor/calibration/plane_fit.hpp"
#include "rovi_floor/calibration/samples.hpp"
#include "rovi_floor/grid/morphology.hpp"

namespace rovi_floor {
namespace {

constexpr uint16_t kMuted = 65535;
/// Depth noise reaches this much farther behind the floor than in front of it.
constexpr float kDropPerObstacleThreshold = 1.25f;
/// Flatter than 1 in this, about 4 degrees, good floor too often returns nothing.
constexpr float kFlattestSight = 14;
/// Black borders and a stereo camera's blind side lie in this outer share of the image. Farther in,
/// a cell that never has depth is no excuse: it may have faced a stairwell all along.
constexpr int kCellsPerMarginCell = 5;
/// Up to this many cells from where it has no depth, a camera half matches, and errs this much
/// more.
constexpr int kBorderCells = 2;
constexpr float kBorderError = 2;
/// Without `robot_footprint`, the robot is taken to be this large.
constexpr float kUsualRobotRadius_m = 0.2f;

/// The LUT's main plane. It is fitted rather than stored, so that it follows a user's edits.
Plane plane_of(const Lut& lut, const Intrinsics& lens) {
  const size_t cells = lut.grid.cells(), step = 1 + cells / 4000;
  PlaneFinder finder;
  finder.reset(cells);
  float nearest = 0;
  for (size_t i = 0; i < cells; ++i) {
    if (lut.floor_mm[i] == 0) continue;
    const float inverse = 1000.0f / lut.floor_mm[i];
    nearest = std::max(nearest, inverse);
    if (i % step) continue;
    const int cell = static_cast<int>(i);
    finder.add(lens.ray(cell % lut.grid.w, cell / lut.grid.w), inverse, 0.02f * inverse);
  }
  const auto found = finder.take_plane(3, 300);
  // Too few cells for a plane: take the camera to look straight down.
  return found && norm(found->plane) > 0.01f ? found->plane : Plane{0, 0, std::max(nearest, 0.01f)};
}

/// The depth in metres at which a ray last crosses the outline of the robot, seen from above.
float depth_over_robot(const std::vector<Vec2>& robot, const Transform& T_base_camera, Vec3 ray) {
  const Vec2 from{T_base_camera.translation.x, T_base_camera.translation.y};
  const Vec3 direction = T_base_camera.rotate(ray);
  const Vec2 along{direction.x, direction.y};
  float last = 0;
  for (size_t n = 0; n < robot.size(); ++n) {
    const Vec2 a = robot[n] - from, side = robot[(n + 1) % robot.size()] - robot[n];
    const float share = cross(a, along) / cross(along, side);
    if (share >= 0 && share <= 1) last = std::max(last, cross(a, side) / cross(along, side));
  }
  return last;
}

}  // namespace

float depth_at_range(const Transform& T_ground_camera, Vec3 ray, double range_m) {
  const float ahead = dot(T_ground_camera.rows[0], ray);
  return ahead > 1e-3f ? static_cast<float>(range_m) / ahead : INFINITY;
}

Reference::Reference(Lut stored, const std::optional<Intrinsics>& camera, const Parameters& p)
    : lut(std::move(stored)),
      parameters_(p),
      robot_(parse_polygon(p.robot_footprint)),
      has_camera_(camera) {
  const int size = lut.cell_size_px;
  lens =
      camera.value_or(Intrinsics::nominal(lut.grid.w * size, lut.grid.h * size)).binned(size, size);
  learnt_plane = plane_of(lut, lens);
  if (lut.targets) {
    lut.retarget({lut.targets->camera_height_m, p.low_height_m, p.high_height_m, p.noise_sigmas});
  }

  const size_t cells = lut.grid.cells();
  size_t known = 0, flat = 0;
  for (int i = 0; i < static_cast<int>(cells); ++i) {
    const Vec3 through = lens.ray(i % lut.grid.w, i / lut.grid.w);
    const float depth_m = 1e-3f * lut.floor_mm[i];
    const float off_m = std::abs(1 - depth_m * dot(learnt_plane, through)) / norm(learnt_plane);
    x.push_back(through.x);
    y.push_back(through.y);
    known += depth_m > 0;
    flat += depth_m > 0 && off_m < 2 * flatness_at(depth_m);
  }
  open = 10 * flat >= 9 * known;
  for (auto* table : {&inverse_floor, &area_m2, &tolerance, &tall, &highest_floor, &drop_threshold,
                      &noise, &reflection_error}) {
    table->resize(cells);
  }
  for (auto* table : {&floor, &slope, &limit, &void_limit, &over_robot, &visible_limit_})
    table->resize(cells);
  for (auto* table : {&band, &in_lane, &near_border_, &scratch_}) table->resize(cells);
  lut.model.coverage.resize(cells, 255);
  learn_depth_bias();
  read_thresholds();
  place(learnt_plane, ground_from_camera(learnt_plane));
}

// A still camera's errors are frozen into its LUT, and only their smooth part belongs to the lens.
// The rest belongs to that patch of floor, which a moving robot leaves behind.
void Reference::learn_depth_bias() {
  const auto [w, h] = lut.grid;
  std::vector<float> exact(lut.grid.cells());
  std::vector<bool> slight(exact.size());
  for (size_t i = 0; i < exact.size(); ++i) {
    if (!lut.floor_mm[i]) continue;
    exact[i] = 1.0f / lut.floor_mm[i] - 1e-3f * dot(learnt_plane, ray(i));
    const float off_m = std::abs(exact[i]) * lut.floor_mm[i] / norm(learnt_plane);
    slight[i] = off_m < 2 * flatness_at(1e-3f * lut.floor_mm[i]);
  }
  depth_bias_ = exact;
  if (!open || parameters_.max_tilt_deg == 0) return;
  float nearest = 1e-3f;
  for (int i = 0; i < w * h; ++i) nearest = std::max(nearest, dot(learnt_plane, ray(i)));
  for (int i = 0; i < w * h; ++i) {
    if (lut.floor_mm[i] && !slight[i]) continue;
    // A window that stays centred keeps the slope of the bias at the image's border.
    const int column = i % w, row = i / w;
    const int across = std::min({4, column, w - 1 - column}),
              down = std::min({2, row, h - 1 - row});
    float sum = 0, count = 0;
    for (int r = row - down; r <= row + down; ++r) {
      for (int other = r * w + column - across; other <= r * w + column + across; ++other) {
        if (slight[other]) sum += exact[other], ++count;
      }
    }
    // Farther off even that is mostly gloss, and the ground follower has learnt the bias by then.
    const float nearness = std::clamp(3 * dot(learnt_plane, ray(i)) / nearest - 1, 0.0f, 1.0f);
    depth_bias_[i] = count > 0 ? nearness * sum / count : 0;
  }
}

void Reference::read_thresholds() {
  const CameraModel::ByBand usual = lut.model.noise.deviations();
  const float height_mm = 1000 / norm(learnt_plane);
  stored_.assign(lut.grid.cells(), {});
  for (size_t i = 0; i < stored_.size(); ++i) {
    const float depth = lut.floor_mm[i];
    if (depth == 0) continue;
    const auto as_height = [&](uint16_t mm) {
      return std::max(mm - 0.5f, 0.5f) * height_mm / depth;
    };
    std::pair<int, int> derived{-1, -1};
    if (lut.targets) derived = derive_thresholds(depth, lut.noise_mm[i], *lut.targets);
    if (lut.t1_mm[i] != derived.first) stored_[i].tolerance = as_height(lut.t1_mm[i]);
    if (lut.t2_mm[i] != derived.second) stored_[i].tall = as_height(lut.t2_mm[i]);
    if (!lut.targets) continue;
    const float modelled = usual[CameraModel::band_of(1e-3f * depth)] * falloff(ray(i));
    const bool keeps_stored_noise =
        !open || !lut.model.is_learnt() || lut.noise_mm[i] > 1 + 1.5f * modelled * depth;
    if (keeps_stored_noise) stored_[i].noise = lut.noise_mm[i] / depth;
  }
}

void Reference::place(Plane floor_now, const Transform& T_base_camera) {
  plane = floor_now;
  camera_height_m = 1 / norm(plane);
  const Vec3 axis = T_base_camera.rotate({0, 0, 1}), at = T_base_camera.translation;
  const float length = std::hypot(axis.x, axis.y);
  facing_ = length > 0.1f ? Vec2{axis.x / length, axis.y / length} : Vec2{1, 0};
  robot_ahead_m = robot_.empty() ? kUsualRobotRadius_m : 0;
  for (const Vec2 corner : robot_) robot_ahead_m = std::max(robot_ahead_m, dot(facing_, corner));
  robot_ahead_m = std::max(robot_ahead_m - dot(facing_, {at.x, at.y}), 0.0f);

  const Transform T_ground_camera = ground_from_camera(plane);
  for (size_t i = 0; i < floor.size(); ++i) place_cell(i, T_ground_camera, T_base_camera);
  apply_model();
}

void Reference::place_cell(size_t i, const Transform& T_ground_camera,
                           const Transform& T_base_camera) {
  const Parameters& p = parameters_;
  const auto depth_at = [&](double range_m) {
    return 1000 * depth_at_range(T_ground_camera, ray(i), range_m);
  };
  const float on_plane = 1e-3f * dot(plane, ray(i)), range_limit = depth_at(p.max_range_m);
  const bool in_range = (on_plane + depth_bias_[i]) * std::min(range_limit, 6e4f) >= 1;
  const bool has_floor = (lut.floor_mm[i] && plane == learnt_plane) || (open && in_range);
  floor[i] = has_floor ? to_table(1 / std::max(on_plane + depth_bias_[i], 1e-5f)) : 0;
  const float depth = floor[i], depth_m = 1e-3f * depth;
  inverse_floor[i] = has_floor ? 1 / std::max(depth, 1.0f) : on_plane;
  band[i] = static_cast<uint8_t>(CameraModel::band_of(depth_m));
  slope[i] = to_table(0.5 * depth * depth_m * std::hypot(plane.x / lens.fx, plane.y / lens.fy));
  over_robot[i] = to_table(1000 * depth_over_robot(robot_, T_base_camera, ray(i)));

  // The plane can stand in for a missing floor only where the LUT is of open, flat ground. With no
  // floor, a t1 is measured from the range limit.
  const bool looks_overhead = has_camera_ && open && p.clearance_height_m > 0;
  const bool off = lut.t1_mm[i] == kMuted || !(has_floor || looks_overhead);
  limit[i] = off ? 0 : to_table(range_limit - (has_floor || lut.floor_mm[i] ? 0 : lut.t1_mm[i]));

  const double sight_m = std::min<double>(p.void_range_m, kFlattestSight * camera_height_m);
  visible_limit_[i] =
      open && floor[i] > over_robot[i] ? std::min(to_table(depth_at(sight_m)), limit[i]) : 0;
  // The way is a lane from under the camera, in the direction that it faces.
  const Vec3 point = T_base_camera.rotate(ray(i) * depth_m);
  in_lane[i] = 2 * std::abs(cross(facing_, {point.x, point.y})) <= p.way_width_m;
  area_m2[i] =
      depth_m * depth_m * depth_m / static_cast<float>(camera_height_m * lens.fx * lens.fy);
}

void Reference::mark_border() {
  const auto [w, h] = lut.grid;
  for (int row = 0, i = 0; row < h; ++row) {
    for (int column = 0; column < w; ++column, ++i) {
      const bool in_margin = kCellsPerMarginCell * std::min(column, w - 1 - column) < w ||
                             kCellsPerMarginCell * std::min(row, h - 1 - row) < h;
      const bool blank = in_margin && lut.model.coverage[i] < 128;
      void_limit[i] = blank ? 0 : visible_limit_[i];
      near_border_[i] = blank && open && floor[i] > least_range_mm && floor[i] <= limit[i];
    }
  }
  dilate(near_border_, lut.grid, kBorderCells, scratch_);
}

void Reference::apply_model() {
  const Parameters& p = parameters_;
  const CameraModel& model = lut.model;
  least_range_mm =
      1000 * (p.min_range_m > 0 ? static_cast<float>(p.min_range_m) : model.least_range_m);
  const auto upwards = model.noise.has_samples() ? model.noise.deviations() : CameraModel::ByBand{};
  const auto downwards = model.reflection_error.deviations();
  const float height_mm = 1000 * camera_height_m, sigmas = static_cast<float>(p.noise_sigmas);
  const auto [low, high, overhead, drop] = std::array<float, 4>{
      static_cast<float>(1000 * p.low_height_m), static_cast<float>(1000 * p.high_height_m),
      static_cast<float>(1000 * overhead_margin_m(p)), static_cast<float>(1000 * p.min_drop_m)};
  mark_border();
  for (size_t i = 0; i < floor.size(); ++i) {
    const Stored& stored = stored_[i];
    // In a bin, a cell is compared with its own stored depth, and no ground is followed.
    const float scale = open ? height_mm * falloff(ray(i)) : 0, upward = scale * upwards[band[i]];
    // An error in disparity shortens a ray by less and less, and never to nothing.
    const float cell_noise = std::max(
        {upward * height_mm / (height_mm + sigmas * upward), height_mm * stored.noise, 0.01f});
    float least = std::max(low, sigmas * cell_noise);
    // Out of range the floor's own noise does not matter: what counts there stands far before it.
    if (open && floor[i] > limit[i]) least = std::min(least, overhead);
    if (floor[i] == 0) least = overhead;
    highest_floor[i] = std::min(least, overhead);
    if (near_border_[i] && floor[i]) least *= kBorderError;
    if (stored.tolerance > 0 && floor[i]) highest_floor[i] = least = stored.tolerance;
    if (lut.t1_mm[i] == kMuted) least = 1e6f;

    tolerance[i] = least;
    noise[i] =
        std::min(cell_noise * (near_border_[i] ? kBorderError : 1), least / std::max(sigmas, 1.0f));
    reflection_error[i] = std::max(scale * downwards[band[i]], cell_noise);
    tall[i] = stored.tall > 0 ? stored.tall : std::max(high - 0.5f, least + noise[i]);
    drop_threshold[i] = std::max(drop, kDropPerObstacleThreshold * least);
  }
}

// The rays of two rows pass a thing a cell's height apart. One of them must meet it over the
// threshold, and higher than the steepest ramp could have risen since the row before.
LeastHeights Reference::least_heights() const {
  const Transform ground = ground_from_camera(plane);
  const float max_slope =
      open ? std::tan(static_cast<float>(parameters_.max_slope_deg) * kDegree) : 0;
  LeastHeights heights;
  for (size_t n = 0; n < heights.size(); ++n) {
    const float range_m = kReportedRanges_m[n];
    std::vector<float> found;
    for (size_t i = 0; i < floor.size(); ++i) {
      const Vec3 along = ground.rotate(ray(i));
      const float depth_m = range_m / std::hypot(along.x, along.y);
      const float cell_m = depth_m / static_cast<float>(lens.fy);
      const float over_floor_m = camera_height_m + depth_m * along.z;
      const bool measures = 1000 * depth_m >= least_range_mm && 1000 * depth_m <= limit[i];
      if (!measures || over_floor_m < 0 || over_floor_m > cell_m) continue;
      const float ramp_m = cell_m * max_slope / (max_slope + camera_height_m / range_m);
      const float tolerance_m = 1e-3f * tolerance[i];
      found.push_back(std::max(tolerance_m, ramp_m + tolerance_m / 2) + cell_m);
    }
    if (!found.empty()) heights[n] = median_of(found);
  }
  return heights;
}

}  // namespace rovi_floor
