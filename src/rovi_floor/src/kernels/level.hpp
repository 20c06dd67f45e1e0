// From depths to heights and places over the floor, a vector of cells at a time.
#pragma once

#include <initializer_list>

#include "vectors.hpp"

namespace rovi_floor::kernels {
namespace {

/// `count` cells from `first` on: a whole vector, but for the last few.
struct Cells {
  size_t first, count;

  template <class Value>
  ROVI_INLINE Floats get(const Value* table) const {
    Value values[kFloatLanes]{};
    if (count != kFloatLanes) std::memcpy(values, table + first, count * sizeof(Value));
    return widen(count == kFloatLanes ? table + first : values);
  }

  template <class Value>
  ROVI_INLINE void put(Floats v, Value* table) const {
    if (count == kFloatLanes) return narrow(v, table + first);
    Value values[kFloatLanes];
    narrow(v, values);
    std::memcpy(table + first, values, count * sizeof(Value));
  }
};

template <void (*Step)(const Levelling&, Cells)>
void for_all_cells(const Levelling& job) {
  const Levelling c = job;  // A copy, which the stores cannot alias.
  size_t first = 0;
  for (; first + kFloatLanes <= c.cells; first += kFloatLanes) Step(c, {first, kFloatLanes});
  if (first < c.cells) Step(c, {first, c.cells - first});
}

ROVI_INLINE Floats to_height(Floats mm) { return clamp(mm, splat(-32e3f), splat(32e3f)); }
ROVI_INLINE Floats to_length(Floats mm) { return clamp(mm, splat(0), splat(65535)); }
ROVI_INLINE Floats along(Affine a, Floats x, Floats y) { return a.x * x + a.y * y + a.z; }

ROVI_INLINE void measure(const Levelling& c, Cells cells) {
  const Floats measured = cells.get(c.measured), x = cells.get(c.x), y = cells.get(c.y);
  const Floats depth = measured > cells.get(c.own) ? measured : splat(0);
  const Floats ahead = along(c.ahead, x, y), left = along(c.left, x, y);
  const Floats inverse = cells.get(c.inverse_floor) + along(c.tilt, x, y);
  const Floats height = to_height(c.camera_height * (1 - depth * inverse));
  const Ints guides = (depth > 0) & (cells.get(c.valid) >= splat(c.least_valid));
  cells.put(depth, c.depth);
  cells.put(guides ? height : splat(kNoHeight), c.height);
  cells.put(to_length(depth * sqrt(ahead * ahead + left * left)), c.range);
}

ROVI_INLINE void level(const Levelling& c, Cells cells) {
  const float per_height = 1 / c.camera_height;
  const Floats depth = cells.get(c.depth), x = cells.get(c.x), y = cells.get(c.y);
  const Floats ground = cells.get(c.ground),
               inverse = cells.get(c.inverse_floor) + along(c.tilt, x, y);
  const Floats over = depth > 0 ? c.camera_height * (1 - depth * inverse) - ground : splat(-1e5f);
  // With no tilt and level ground, this is the depth as it was measured.
  const Floats levelled = to_length(cells.get(c.floor) * (1 - over * per_height) + 0.5f);
  cells.put(depth > 0 ? levelled : splat(0), c.levelled);
  cells.put(to_height(over), c.height);
}

/// What has sunk, or gave no depth, is placed where its ray passes through the ground.
ROVI_INLINE void locate_cells(const Levelling& c, Cells cells) {
  const Floats x = cells.get(c.x), y = cells.get(c.y);
  const Floats inverse = cells.get(c.inverse_floor) + along(c.tilt, x, y);
  const Floats crossing =
      (1 - cells.get(c.ground) * (1 / c.camera_height)) / max(inverse, splat(2e-5f));
  const Floats length = cells.get(c.height) >= 0 ? cells.get(c.depth) : crossing;
  const Floats ahead = max(length * along(c.ahead, x, y) + c.setback, splat(1));
  const Floats left = length * along(c.left, x, y), range = sqrt(ahead * ahead + left * left);
  cells.put(to_length(range), c.range);
  cells.put(to_length((1 + left / range) * c.bearings_per_sine + 0.5f), c.bearing);
}

/// Most cells are plain floor, and need no place.
void locate(const Levelling& job, const uint8_t* obstacle, const uint8_t* drop,
            const uint8_t* unseen) {
  const Levelling c = job;
  size_t first = 0;
  for (; first + kFloatLanes <= c.cells; first += kFloatLanes) {
    uint64_t evidence = 0;
    for (const uint8_t* table : {obstacle + first, drop + first, unseen + first}) {
      uint64_t bytes[2]{};
      std::memcpy(bytes, table, kFloatLanes);
      evidence |= bytes[0] | bytes[1];
    }
    if (evidence & 0xfefefefefefefefe) locate_cells(c, {first, kFloatLanes});  // Over kTrace.
  }
  if (first < c.cells) locate_cells(c, {first, c.cells - first});
}

}  // namespace
}  // namespace rovi_floor::kernels
