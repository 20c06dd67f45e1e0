#include "rovi_floor/detection/ground.hpp"

#include <algorithm>

#include "kernels/kernels.hpp"

namespace rovi_floor {

GroundFollower::GroundFollower(Shape shape)
    : shape_(shape),
      height_mm_(shape.cells()),
      cliff_(shape.cells()),
      tracks_((2 * kernels::kSweepFields + 2) * (std::max(shape.w, shape.h) + 2)) {
  for (auto& table : turned_) table.resize(shape.cells());
}

GroundFollower::Lines GroundFollower::lines_of(const Input& input, const Reference& reference,
                                               const Parameters& p) const {
  const auto [w, h] = shape_;
  const Plane floor = input.floor;
  Lines lines = std::abs(floor.y) >= std::abs(floor.x)
                    ? (floor.y >= 0 ? Lines{h, w, (h - 1) * w, -w, 1} : Lines{h, w, 0, w, 1})
                    : (floor.x >= 0 ? Lines{w, h, w - 1, -1, w} : Lines{w, h, 0, 1, w});
  // Lines that pass over the steepest ramp in range see no ground.
  const float highest = std::tan(static_cast<float>(p.max_slope_deg) * kDegree) * norm(floor) -
                        static_cast<float>(1 / p.max_range_m);
  const auto looks_over = [&](int line, int n) {
    return -dot(floor, reference.ray(lines.first + line * lines.step + n * lines.sideways)) >
           highest;
  };
  while (lines.count > 0 && looks_over(lines.count - 1, 0) &&
         looks_over(lines.count - 1, lines.width - 1)) {
    --lines.count;
  }
  return lines;
}

// The ground starts at the robot's own level, unless the nearest cells lie on a straight slope that
// leads back to it: a ramp whose foot is too near to see.
void GroundFollower::seed(const Lines& lines, const Input& input, const Reference& reference,
                          float max_slope) {
  const size_t stride = lines.width + 2;
  std::fill_n(tracks_.begin(), kernels::kSweepFields * stride, 0.0f);
  std::fill_n(tracks_.begin() + 3 * stride, stride,
              0.5f);  // Its age: it was not seen, only assumed.
  const int step = lines.count / 6 * lines.step;
  for (int n = 0; n < lines.width; ++n) {
    const int near = lines.first + n * lines.sideways, middle = near + step, far = middle + step;
    const float height = input.height_mm[near], range = input.range_mm[near];
    const float slack = 0.5f * reference.tolerance[near], length = input.range_mm[far] - range;
    if (std::abs(height) < slack || length < 50) continue;
    const float slope = (input.height_mm[far] - height) / length;
    const float bend = input.height_mm[middle] - height - slope * (input.range_mm[middle] - range);
    if (slope * height > 0 && std::abs(slope) < max_slope && std::abs(bend) < slack &&
        std::abs(height) < std::abs(slope) * range + slack) {
      tracks_[n + 1] = height, tracks_[stride + n + 1] = slope, tracks_[2 * stride + n + 1] = range;
    }
  }
}

void GroundFollower::follow(const Input& input, const Reference& reference, const Parameters& p,
                            const kernels::CellLoops& loops) {
  const Lines lines = lines_of(input, reference, p);
  const bool follows = reference.open && p.max_slope_deg > 0 && lines.width >= kernels::kNarrowest;
  std::fill(height_mm_.begin(), height_mm_.end(), 0);
  std::fill(cliff_.begin(), cliff_.end(), !follows);
  if (!follows) return;
  const float max_slope = std::tan(static_cast<float>(p.max_slope_deg) * kDegree);
  seed(lines, input, reference, max_slope);

  const auto for_each_cell = [&](auto visit) {
    for (int line = 0, turned = 0; line < lines.count; ++line) {
      for (int n = 0; n < lines.width; ++n) {
        visit(lines.first + line * lines.step + n * lines.sideways, turned++);
      }
    }
  };
  const bool on_its_side = lines.sideways != 1;
  size_t tables = 0;
  const auto lined_up = [&](const auto& table) {
    using Value = typename std::decay_t<decltype(table)>::value_type;
    if (!on_its_side) return table.data() + lines.first;
    Value* to = reinterpret_cast<Value*>(turned_[tables++].data());
    for_each_cell([&](int cell, int turned) { to[turned] = table[cell]; });
    return static_cast<const Value*>(to);
  };
  loops.follow({lines.count, lines.width, on_its_side ? lines.width : lines.step,
                lined_up(input.height_mm), lined_up(input.range_mm), lined_up(reference.tolerance),
                lined_up(reference.sag), max_slope, static_cast<float>(1000 * p.min_drop_m),
                1000 / norm(input.floor), tracks_.data(),
                on_its_side ? turned_[4].data() : height_mm_.data() + lines.first,
                on_its_side ? turned_[5].data() : cliff_.data() + lines.first});
  if (!on_its_side) return;
  for_each_cell([&](int cell, int turned) {
    height_mm_[cell] = turned_[4][turned], cliff_[cell] = turned_[5][turned];
  });
}

}  // namespace rovi_floor
