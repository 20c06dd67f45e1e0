// Grades cells against their thresholds, a vector of them at a time and within 16 bits.
#pragma once

#include "vectors.hpp"

namespace rovi_floor::kernels {
namespace {

ROVI_INLINE Words all(uint16_t value) { return Words{} + value; }
ROVI_INLINE Words least(Words a, Words b) { return a < b ? a : b; }
ROVI_INLINE Words excess(Words value, Words over) { return (value > over ? value : over) - over; }

/// On x86-64 this loop becomes one instruction. `of_256` is under 256.
ROVI_INLINE Words share(Words value, Words of_256) {
  const Words factor = of_256 << 8;
  Words high;
#pragma GCC unroll 1
  for (int i = 0; i < kLanes; ++i) high[i] = uint32_t{value[i]} * factor[i] >> 16;
  return high;
}

/// `doubt` is how much of `amount` the cell's missing pixels could account for.
ROVI_INLINE Words grade(Words amount, Words doubt, Words threshold, Words hysteresis) {
  const Words certain = excess(amount, doubt), lowered = threshold - share(threshold, hysteresis);
  const Words over = certain >= threshold ? all(kSure) : all(kHit);
  const Words under = certain >= lowered       ? all(kFaint)
                      : certain > lowered >> 1 ? all(kTrace)
                                               : all(kNone);
  return amount >= threshold ? over : under;
}

ROVI_INLINE void compare_cells(const Comparison& c, size_t first, size_t count) {
  const auto load = [&](const auto* table) {
    Words words{};
    std::memcpy(&words, table + first, 2 * count);
    return words;
  };
  const auto store = [&](uint8_t* table, Words words) {
    const Octets octets = __builtin_convertvector(words, Octets);
    std::memcpy(table + first, &octets, count);
  };
  const Words none{}, depth = load(c.depth), untilted = load(c.untilted), floor = load(c.floor);
  const Words t1 = load(c.t1), limit = load(c.limit), hysteresis = all(c.hysteresis);
  const Words delta = excess(floor, untilted);
  const Words bin = delta < t1 ? all(1) : delta < load(c.t2) ? all(2) : all(3);
  store(c.bins, least(depth, floor) > 0 ? bin : none);

  // Missing pixels move the median along the floor's slope, and leave it noisier.
  const Words missing = (c.pixels - load(c.valid)) * static_cast<uint16_t>(65535 / c.pixels) >> 8;
  const Words doubt = share(load(c.slope) + share(t1, missing), missing);

  // A cell with no floor goes by its height over the plane.
  const Words signed_height = load(c.height);
  const Words height = ((signed_height <= INT16_MAX) & (floor == 0)) ? signed_height : none;
  const Words raised = grade(delta + height, floor > 0 ? doubt : none,
                             floor > 0 ? t1 : all(c.min_overhead), hysteresis);
  // What is already reported may go a sixteenth past the range and the clearance.
  const Words too_far = excess(depth, limit), too_high = excess(height, all(c.clearance));
  const Words beyond = excess(too_far, limit >> 4) | excess(too_high, all(c.clearance >> 4));
  const Words most = (too_far | too_high) == 0 ? all(kSure) : beyond == 0 ? all(kFaint) : none;
  // A few pixels in a void are mostly mismatches: they may join an obstacle, but make none.
  const Words trust = missing < 226 ? all(kSure) : floor > 0 ? all(kHit) : none;
  store(c.obstacle, depth > 0 ? least(raised, least(most, trust)) : none);

  // What a glossy floor mirrors seems to lie under it, but matches only in shreds.
  const Words sunk = grade(excess(untilted, floor), doubt, load(c.t_drop), hysteresis);
  store(c.drop, ((missing < 100) & (floor - 1 < limit)) ? sunk : none);
}

void compare(const Comparison& job) {
  const Comparison c = job;  // A copy, which the stores cannot alias.
  size_t first = 0;
  for (; first + kLanes <= c.cells; first += kLanes) compare_cells(c, first, kLanes);
  compare_cells(c, first, c.cells - first);
}

}  // namespace
}  // namespace rovi_floor::kernels
