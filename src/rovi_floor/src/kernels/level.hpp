// From depths to heights and places over the floor. Plain loops, which the compiler vectorizes.
#pragma once

#include "vectors.hpp"

namespace rovi_floor::kernels {
namespace {

ROVI_INLINE int16_t to_height(float millimetres) {
  return static_cast<int16_t>(static_cast<int>(at_most(32e3f, at_least(-32e3f, millimetres))));
}

ROVI_INLINE uint16_t to_length(float millimetres) {
  return static_cast<uint16_t>(static_cast<int>(at_most(65535, at_least(0, millimetres))));
}

ROVI_INLINE float along(Affine a, float x, float y) { return a.x * x + a.y * y + a.z; }

void measure(const Levelling& job) {
  const Levelling c = job;  // A copy, which the stores cannot alias.
  ROVI_INDEPENDENT
  for (size_t i = 0; i < c.cells; ++i) {
    const uint16_t kept = c.measured[i] > c.own[i] ? c.measured[i] : 0;
    const float depth = kept, x = c.x[i], y = c.y[i];
    const float ahead = along(c.ahead, x, y), left = along(c.left, x, y);
    const float height = c.camera_height * (1 - depth * (c.inverse_floor[i] + along(c.tilt, x, y)));
    const int16_t rounded = to_height(height);
    c.depth[i] = kept;
    c.height[i] = (kept > 0) & (c.valid[i] >= c.least_valid) ? rounded : kNoHeight;
    c.range[i] = to_length(depth * __builtin_sqrtf(ahead * ahead + left * left));
  }
}

void level(const Levelling& job) {
  const Levelling c = job;
  const float per_height = 1 / c.camera_height;
  ROVI_INDEPENDENT
  for (size_t i = 0; i < c.cells; ++i) {
    const float depth = c.depth[i], x = c.x[i], y = c.y[i], tilt = along(c.tilt, x, y);
    const float ground = c.ground[i], share = ground * per_height,
                inverse = c.inverse_floor[i] + tilt;
    const float over = depth > 0 ? c.camera_height * (1 - depth * inverse) - ground : -1e5f;
    // With no tilt and level ground, this is the depth as it was measured.
    c.levelled[i] = depth > 0 ? to_length(c.floor[i] * (1 - over * per_height) + 0.5f) : 0;
    c.height[i] = to_height(over);

    // What has sunk, or gave no depth, is placed where its ray passes through the ground.
    const float crossing = (1 - share) / at_least(2e-5f, inverse);
    const float length = over >= 0 ? depth : crossing;
    const float ahead = at_least(1, length * along(c.ahead, x, y) + c.setback);
    const float left = length * along(c.left, x, y);
    const float range = __builtin_sqrtf(ahead * ahead + left * left);
    c.range[i] = to_length(range);
    c.bearing[i] = to_length((1 + left / range) * c.bearings_per_sine + 0.5f);
  }
}

}  // namespace
}  // namespace rovi_floor::kernels
