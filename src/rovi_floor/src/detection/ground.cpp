#include "rovi_floor/detection/ground.hpp"

#include <algorithm>

#include "kernels/kernels.hpp"

namespace rovi_floor {
namespace {

using kernels::kTrackFields;

constexpr size_t kTablesOfALine = 8;

/// Leaves out the lines that pass over the steepest ramp in range.
Lines lines_to_follow(Plane floor, const Reference& reference, float max_slope, float max_range_m) {
  Lines lines(reference.lut.grid, floor);
  const float highest = max_slope * norm(floor) - 1 / max_range_m;
  const auto looks_over = [&](int n) {
    return -dot(floor, reference.ray(lines.cell(lines.count - 1, n))) > highest;
  };
  while (lines.count > 0 && looks_over(0) && looks_over(lines.width - 1)) --lines.count;
  return lines;
}

}  // namespace

GroundFollower::GroundFollower(Shape shape)
    : shape_(shape),
      ground_(shape.cells()),
      excess_(shape.cells()),
      before_(kTrackFields * (std::max(shape.w, shape.h) + 2)),
      after_(before_.size()),
      gathered_(kTablesOfALine * shape.h),
      unevenness_(std::max(shape.w, shape.h)),
      met_(unevenness_.size()) {}

// Each starts on the footing, as a track that has missed a cell: that ground is only assumed.
void GroundFollower::start_tracks(const Input& input, const Reference& reference, float max_slope) {
  const Transform T_ground_camera = ground_from_camera(input.floor);
  const Vec3 down = T_ground_camera.rotate(input.nearest_ground);
  const size_t stride = lines_.width + 2;
  for (int n = 0; n < lines_.width; ++n) {
    const int cell = lines_.cell(0, n);
    const Vec3 ray = reference.ray(cell);
    const Vec3 point =
        T_ground_camera * (ray * (1 / std::max(dot(input.nearest_ground, ray), 0.05f)));
    const float range = std::max(std::sqrt(point.x * point.x + point.y * point.y), 1e-3f);
    const float slope = (down.x * point.x + down.y * point.y) / (-down.z * range);
    const float fields[kTrackFields] = {1000 * point.z,
                                        std::clamp(slope, -max_slope, max_slope),
                                        1000 * range,
                                        reference.noise[cell] * reference.noise[cell],
                                        0,
                                        1};
    for (size_t field = 0; field < kTrackFields; ++field) {
      before_[field * stride + n + 1] = fields[field];
    }
  }
}

void GroundFollower::follow(const Input& input, const Reference& r, const Parameters& p,
                            const kernels::CellLoops& loops) {
  const float max_slope = std::tan(static_cast<float>(p.max_slope_deg) * kDegree);
  lines_ = lines_to_follow(input.floor, r, max_slope, static_cast<float>(p.max_range_m));
  std::fill(ground_.begin(), ground_.end(), 0.0f);
  excess_ = input.height;
  if (!r.open || max_slope == 0) return;
  start_tracks(input, r, max_slope);

  const int width = lines_.width, stride = width + 2;
  const bool side_by_side = lines_.sideways == 1;
  for (int line = 0; line < lines_.count; ++line) {
    float* spare = gathered_.data();
    const auto line_of = [&](auto& table) {
      auto* cells = &table[lines_.cell(line, 0)];
      if (side_by_side) return cells;
      for (int n = 0; n < width; ++n) *spare++ = cells[n * lines_.sideways];
      return static_cast<decltype(cells)>(spare - width);
    };
    for (int field = 0; field < kTrackFields; ++field) {
      float* tracks = &before_[field * stride];
      tracks[0] = tracks[1], tracks[width + 1] = tracks[width];
    }
    const kernels::Line job{width,
                            stride,
                            line_of(input.height),
                            line_of(input.range),
                            line_of(r.tolerance),
                            line_of(r.drop_threshold),
                            line_of(r.noise),
                            line_of(r.reflection_error),
                            max_slope,
                            static_cast<float>(1 / r.lens.fx),
                            &before_[1],
                            &after_[1],
                            line_of(ground_),
                            line_of(excess_),
                            unevenness_.data(),
                            met_.data()};
    loops.follow(job);
    for (int n = 0; n < width && !side_by_side; ++n) {
      ground_[lines_.cell(line, n)] = job.ground[n], excess_[lines_.cell(line, n)] = job.excess[n];
    }
    before_.swap(after_);
  }
}

}  // namespace rovi_floor
