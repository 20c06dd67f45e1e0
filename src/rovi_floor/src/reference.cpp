#include "rovi_floor/reference.hpp"

#include <algorithm>

#include "rovi_floor/plane_fit.hpp"

namespace rovi_floor {
namespace {

constexpr double kWideCell_mm = 35;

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

}  // namespace

float depth_at_range(const Transform& T_ground_camera, Vec3 ray, double range_m) {
  const float ahead = dot(T_ground_camera.rows[0], ray);
  return ahead > 1e-3f ? static_cast<float>(range_m) / ahead : INFINITY;
}

Reference::Reference(Lut stored, const std::optional<Intrinsics>& camera, const Parameters& p)
    : lut(std::move(stored)) {
  const int size = lut.cell_size_px;
  lens =
      camera.value_or(Intrinsics::nominal(lut.grid.w * size, lut.grid.h * size)).binned(size, size);
  plane = plane_of(lut, lens);
  camera_height_m = 1 / norm(plane);
  if (lut.targets) {
    lut.retarget({lut.targets->camera_height_m, p.low_height_m, p.high_height_m, p.noise_sigmas});
  }

  const Transform ground = ground_from_camera(plane);
  const double half_cell = 0.5e-3 * std::hypot(plane.x / lens.fx, plane.y / lens.fy);  // In 1/mm.
  size_t known = 0, flat = 0;
  for (int i = 0; i < static_cast<int>(lut.grid.cells()); ++i) {
    const Vec3 through = lens.ray(i % lut.grid.w, i / lut.grid.w);
    const float floor = lut.floor_mm[i], t1 = lut.t1_mm[i], on_plane = 1e-3f * dot(plane, through);
    const float range_limit = 1000 * depth_at_range(ground, through, p.max_range_m);
    x.push_back(through.x);
    y.push_back(through.y);
    inverse_floor.push_back(floor > 0 ? 1 / floor : on_plane);
    reach.push_back(std::hypot(dot(ground.rows[0], through), dot(ground.rows[1], through)));
    // Depth noise reaches farther behind the floor than in front of it.
    t_drop.push_back(to_table(std::max(floor * p.min_drop_m / camera_height_m, 1.25 * t1)));
    slope.push_back(to_table(std::min<double>(floor * floor * half_cell, 65535 - t1)));
    // Without a floor, the range limit is what t1 is measured from.
    limit.push_back(lut.t1_mm[i] == 65535 ? 0 : to_table(range_limit - (floor > 0 ? 0 : t1)));
    const bool noisy = lut.targets && p.noise_sigmas * lut.noise_mm[i] >= t1;
    pooled.push_back(noisy || floor == 0 || floor > kWideCell_mm * lens.fx);
    known += floor > 0;
    flat += floor > 0 &&
            camera_height_m * std::abs(1 - floor * on_plane) < 2 * flatness_at(1e-3f * floor);
  }

  // The plane can stand in for a missing floor only where the LUT is of open, flat ground.
  if (!camera || p.clearance_height_m == 0 || 10 * flat < 9 * known) {
    for (size_t i = 0; i < limit.size(); ++i) limit[i] = lut.floor_mm[i] ? limit[i] : 0;
  }
}

}  // namespace rovi_floor
