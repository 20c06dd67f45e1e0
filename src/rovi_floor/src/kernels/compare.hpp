// Grades cells against their thresholds, a vector of them at a time and within 16 bits.
#pragma once

#include "vectors.hpp"

namespace rovi_floor::kernels {
namespace {

ROVI_INLINE Words all(uint16_t value) { return Words{} + value; }
ROVI_INLINE Words excess(Words value, Words over) { return (value > over ? value : over) - over; }

/// On x86-64 this loop becomes one instruction. `of_256` is under 256.
ROVI_INLINE Words share(Words value, Words of_256) {
  const Words factor = of_256 << 8;
  Words high;
#pragma GCC unroll 1
  for (int i = 0; i < kLanes; ++i) high[i] = uint32_t{value[i]} * factor[i] >> 16;
  return high;
}

/// Of 256. The ripples of a glossy floor reach the threshold, and seldom nearly twice it.
constexpr uint16_t kStrongExcess = 230;

/// `doubt` is how much of `amount` the cell's missing pixels could account for.
ROVI_INLINE Words grade(Words amount, Words doubt, Words threshold, Words hysteresis) {
  const Words certain = excess(amount, doubt), lowered = threshold - share(threshold, hysteresis);
  const Words over = excess(certain, share(threshold, all(kStrongExcess))) >= threshold
                         ? all(kStrong)
                     : certain >= threshold ? all(kSure)
                                            : all(kHit);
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
  const Words none{}, depth = load(c.depth), levelled = load(c.levelled), floor = load(c.floor);
  const Words t1 = load(c.t1), limit = load(c.limit), hysteresis = all(c.hysteresis);
  const Words delta = excess(floor, levelled);
  const Words bin = delta < t1 ? all(1) : delta < load(c.t2) ? all(2) : all(3);
  store(c.bins, min(depth, floor) > 0 ? bin : none);

  // Missing pixels move the median along the floor's slope, and leave it noisier.
  const Words missing =
      (c.pixels - load(c.valid)) * all(static_cast<uint16_t>(65535 / c.pixels)) >> 8;
  const Words doubt = share(load(c.slope) + share(t1, missing), missing);

  // A cell with no floor goes by its height over the plane.
  const Words signed_height = load(c.height);
  const Words height = ((signed_height <= INT16_MAX) & (floor == 0)) ? signed_height : none;
  const Words raised = grade(delta + height, floor > 0 ? doubt : none,
                             floor > 0 ? t1 : all(c.min_overhead), hysteresis);
  // What is already reported may go a sixteenth past the range and the clearance.
  const Words too_far = excess(depth, limit), too_high = excess(height, all(c.clearance));
  const Words beyond = excess(too_far, limit >> 4) | excess(too_high, all(c.clearance >> 4));
  const Words most = (too_far | too_high) == 0 ? all(kStrong) : beyond == 0 ? all(kFaint) : none;
  // A few pixels in a void are mostly mismatches: they may join an obstacle, but make none.
  const Words trust = missing < 226 ? all(kStrong) : floor > 0 ? all(kHit) : none;
  store(c.obstacle, depth > 0 ? min(raised, min(most, trust)) : none);

  // What a glossy floor mirrors seems to lie under it, but matches only in shreds, or sinks
  // smoothly.
  const Words under = excess(levelled, floor), t_drop = load(c.t_drop);
  const Words sunk =
      min(grade(under, doubt, t_drop, hysteresis), load(c.cliff) > 0 ? all(kSure) : all(kHit));
  const auto floor_in_range = floor - 1 < limit;
  store(c.drop, ((missing < 100) & floor_in_range & (depth > 0)) ? sunk : none);

  // Floor counts as measured from 40% of a cell's pixels.
  const auto measured = (missing < 154) & (under < t_drop);
  store(c.free, (measured & (floor > 0) & (depth - 1 < limit) & (delta < t1)) ? all(1) : none);
  const Words way = load(c.way);
  const Words in_way = way > kBesideTheWay ? all(kSure) : all(kHit);
  const auto on_robot = (depth == 0) & (missing < 154);
  store(c.unseen, ((way > 0) & ~measured & ~on_robot) ? in_way : none);
}

void compare(const Comparison& job) {
  const Comparison c = job;  // A copy, which the stores cannot alias.
  size_t first = 0;
  for (; first + kLanes <= c.cells; first += kLanes) compare_cells(c, first, kLanes);
  compare_cells(c, first, c.cells - first);
}

}  // namespace
}  // namespace rovi_floor::kernels
