#include "rovi_floor/calibration/reference.hpp"

#include <algorithm>

#include "kernels/kernels.hpp"
#include "rovi_floor/calibration/plane_fit.hpp"
#include "rovi_floor/calibration/samples.hpp"

namespace rovi_floor {
namespace {

using kernels::kBesideTheWay;

constexpr double kWideCell_mm = 35;  // Wider than this, a 10 cm object fills only a cell or two.
constexpr uint16_t kMuted = 65535;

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

/// A stereo camera matches a glossy floor with what it mirrors, the more so the farther and the
/// flatter it looks. The share of a ray's length that this adds in one step from cell to cell stays
/// under this curve on polished concrete, seen from 0.63 m up: 1% at 1 m, 7% at 2 m and 24% at 3 m.
/// A lower camera looks flatter at the same range, but its own light is no weaker there.
float gloss_share(float length_m, float camera_height_m) {
  const float like_m = length_m * std::sqrt(std::max(0.63f / camera_height_m, 1.0f));
  return std::min(0.009f * like_m * like_m * like_m, 0.8f);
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

/// Depth that is aligned to colour also has a blank border above and below.
bool in_margin(size_t cell, Shape grid) {
  const int row = static_cast<int>(cell / grid.w);
  return at_side(cell, grid) || std::min(row, grid.h - 1 - row) < grid.h / 16;
}

size_t noise_band(float depth_mm) {
  return std::min(static_cast<size_t>(depth_mm / 250), size_t{31});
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
  inverse_floor.resize(cells);
  pooled.resize(cells);
  for (auto* table :
       {&floor, &t1, &t2, &t_drop, &slope, &limit, &own, &tolerance, &sag, &way_cm2}) {
    table->resize(cells);
  }
  learn_bow();
  learn_noise();
  place(learnt_plane, ground_from_camera(learnt_plane));
}

// A still camera's errors are frozen into its LUT, and only their smooth part belongs to the lens.
// The rest belongs to that patch of floor, which a moving robot leaves behind.
void Reference::learn_bow() {
  const auto [w, h] = lut.grid;
  std::vector<float> exact(lut.grid.cells());
  std::vector<bool> slight(exact.size());
  for (size_t i = 0; i < exact.size(); ++i) {
    if (!lut.floor_mm[i]) continue;
    exact[i] = 1.0f / lut.floor_mm[i] - 1e-3f * dot(learnt_plane, ray(i));
    const float off_m = std::abs(exact[i]) * lut.floor_mm[i] / norm(learnt_plane);
    slight[i] = off_m < 2 * flatness_at(1e-3f * lut.floor_mm[i]);
  }
  bow_ = exact;
  if (!open || parameters_.max_tilt_deg == 0) return;
  float nearest = 1e-3f;
  for (int i = 0; i < w * h; ++i) nearest = std::max(nearest, dot(learnt_plane, ray(i)));
  for (int i = 0; i < w * h; ++i) {
    if (lut.floor_mm[i] && !slight[i]) continue;
    // A window that stays centred keeps the slope of the bow at the image's border.
    const int column = i % w, row = i / w;
    const int across = std::min({4, column, w - 1 - column}),
              down = std::min({2, row, h - 1 - row});
    float sum = 0, count = 0;
    for (int r = row - down; r <= row + down; ++r) {
      for (int other = r * w + column - across; other <= r * w + column + across; ++other) {
        if (slight[other]) sum += exact[other], ++count;
      }
    }
    // Farther off even that is mostly gloss, and the ground follower has learnt the bow by then.
    const float nearness = std::clamp(3 * dot(learnt_plane, ray(i)) / nearest - 1, 0.0f, 1.0f);
    bow_[i] = count > 0 ? nearness * sum / count : 0;
  }
}

void Reference::learn_noise() {
  if (!lut.targets) return;
  std::array<std::vector<float>, 32> bands;
  for (size_t i = 0; i < lut.floor_mm.size(); ++i) {
    const float depth = lut.floor_mm[i];
    if (depth > 0) bands[noise_band(depth)].push_back(lut.noise_mm[i] / (depth * depth));
  }
  std::transform(bands.begin(), bands.end(), noise_by_depth_.begin(), median_of);
  // A depth that the LUT never saw takes the noise of the nearest that it did.
  for (size_t n = 1; n < bands.size(); ++n) {
    if (bands[n].empty()) noise_by_depth_[n] = noise_by_depth_[n - 1];
  }
  for (size_t n = bands.size() - 1; n-- > 0;) {
    if (bands[n].empty() && noise_by_depth_[n] == 0) noise_by_depth_[n] = noise_by_depth_[n + 1];
  }
}

bool Reference::is_edited(size_t i) const {
  return !lut.targets ||
         lut.t1_mm[i] != derive_thresholds(lut.floor_mm[i], lut.noise_mm[i], *lut.targets).first;
}

Reference::Thresholds Reference::thresholds_at(size_t i, float floor_mm) const {
  const Parameters& p = parameters_;
  if (lut.floor_mm[i] && plane == learnt_plane) {
    return {1.0 * lut.t1_mm[i], 1.0 * lut.t2_mm[i],
            lut.targets && p.noise_sigmas * lut.noise_mm[i] >= lut.t1_mm[i]};
  }
  if (lut.floor_mm[i] && is_edited(i)) {  // The same heights, along a ray of another length.
    const double scale = floor_mm * norm(plane) / (lut.floor_mm[i] * norm(learnt_plane));
    return {scale * lut.t1_mm[i], scale * lut.t2_mm[i], false};
  }
  const double noise = noise_by_depth_[noise_band(floor_mm)] * floor_mm * floor_mm;
  const auto [low, high] = derive_thresholds(
      floor_mm, noise, {camera_height_m, p.low_height_m, p.high_height_m, p.noise_sigmas});
  return {1.0 * low, 1.0 * high, p.noise_sigmas * noise + 1 >= low};
}

void Reference::place(Plane floor_now, const Transform& T_base_camera) {
  const Parameters& p = parameters_;
  plane = floor_now;
  camera_height_m = 1 / norm(plane);
  const Transform ground = ground_from_camera(plane);
  const double half_cell = 0.5e-3 * std::hypot(plane.x / lens.fx, plane.y / lens.fy);  // In 1/mm.
  // The plane can stand in for a missing floor only where the LUT is of open, flat ground.
  const bool looks_overhead = has_camera_ && open && p.clearance_height_m > 0;
  for (size_t i = 0; i < floor.size(); ++i) {
    const float on_plane = 1e-3f * dot(plane, ray(i));
    const float range_limit = 1000 * depth_at_range(ground, ray(i), p.max_range_m);
    const bool in_range = (on_plane + bow_[i]) * std::min(range_limit, 6e4f) >= 1;
    const bool has_floor = (lut.floor_mm[i] && plane == learnt_plane) || (open && in_range);
    floor[i] = has_floor ? to_table(1 / std::max(on_plane + bow_[i], 1e-5f)) : 0;
    const float depth = floor[i], per_metre = depth / camera_height_m;

    Thresholds t = has_floor ? thresholds_at(i, depth) : Thresholds{1.0 * lut.t1_mm[i], 0, true};
    if (!has_floor && lut.floor_mm[i]) t.t1 = 0;
    // Out of range the floor's own noise does not matter: what counts there stands far before it.
    if (has_floor && !in_range && open && !is_edited(i)) {
      t.t1 = std::min(t.t1, per_metre * overhead_margin_m(p));
    }
    const bool muted = lut.t1_mm[i] == kMuted;
    t1[i] = muted ? kMuted : to_table(t.t1);
    t2[i] = to_table(t.t2);
    inverse_floor[i] = has_floor ? 1 / std::max(depth, 1.0f) : on_plane;
    // Depth noise reaches farther behind the floor than in front of it.
    t_drop[i] = to_table(std::max(per_metre * p.min_drop_m, 1.25 * t1[i]));
    slope[i] = to_table(std::min<double>(depth * depth * half_cell, 65535 - t1[i]));
    // Without a floor, the range limit is what t1 is measured from.
    const bool off = muted || !(has_floor || looks_overhead);
    limit[i] = off ? 0 : to_table(range_limit - (has_floor ? 0 : t1[i]));
    tolerance[i] =
        muted ? 0 : to_table(1000 * (has_floor ? t1[i] / per_metre : overhead_margin_m(p)));
    const float gloss =
        gloss_share(has_floor ? 1e-3f * depth * norm(ray(i)) : 100, camera_height_m);
    sag[i] =
        at_side(i, lut.grid) ? UINT16_MAX : to_table(1000 * camera_height_m * gloss / (1 - gloss));
    pooled[i] = t.noisy || depth * norm(ray(i)) > kWideCell_mm * lens.fx;
    own[i] = to_table(1000 * depth_over_robot(robot_, T_base_camera, ray(i)));
    mark_way(i, T_base_camera);
  }
}

// The way is a lane from under the camera, in the direction that it faces.
void Reference::mark_way(size_t i, const Transform& T_base_camera) {
  way_cm2[i] = 0;
  if (!open || in_margin(i, lut.grid) || floor[i] <= own[i] || floor[i] > limit[i]) return;
  way_cm2[i] = kBesideTheWay;
  const float depth_m = 1e-3f * floor[i];
  const Vec3 point = T_base_camera.rotate(ray(i) * depth_m), axis = T_base_camera.rotate({0, 0, 1});
  const float length = std::hypot(axis.x, axis.y);
  const Vec2 facing = length > 0.1f ? Vec2{axis.x / length, axis.y / length} : Vec2{1, 0};
  const float ahead = facing.x * point.x + facing.y * point.y;
  if (ahead > parameters_.void_range_m) return;
  if (2 * std::abs(cross(facing, {point.x, point.y})) > parameters_.way_width_m) return;
  const double area_m2 = depth_m * depth_m * depth_m / (camera_height_m * lens.fx * lens.fy);
  way_cm2[i] = std::max<uint16_t>(to_table(1e4 * area_m2), kBesideTheWay + 1);
}

LeastHeights Reference::least_heights() const {
  const Transform ground = ground_from_camera(plane);
  LeastHeights heights;
  for (size_t n = 0; n < heights.size(); ++n) {
    std::vector<float> found;
    for (size_t i = 0; i < floor.size(); ++i) {
      if (floor[i] == 0 || floor[i] > limit[i]) continue;
      const Vec3 point = ground * (ray(i) * (1e-3f * floor[i]));
      if (std::abs(std::hypot(point.x, point.y) / kReportedRanges_m[n] - 1) > 0.1f) continue;
      // To move a cell's median, a thing must also fill half of the cell.
      found.push_back(1e-3f * std::max<float>(tolerance[i], 0.5 * floor[i] / lens.fy));
    }
    if (!found.empty()) heights[n] = median_of(found);
  }
  return heights;
}

}  // namespace rovi_floor
