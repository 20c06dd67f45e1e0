// Follows the ground from the nearest line of cells to the farthest, a vector of columns at a time.
#pragma once

#include "vectors.hpp"

namespace rovi_floor::kernels {
namespace {

/// The share of a cell's surprise that moves the ground; the rest is taken for noise.
constexpr float kHeightGain = 0.55f;
/// The slope is learnt over about this length, as a ramp is longer than a floor's ripples.
constexpr float kSlopeLength_mm = 150, kSlopeGain = 0.6f;
/// Behind an obstacle a slope is trusted to go on for this far.
constexpr float kLongestGap_mm = 600;
/// Only what is well under an obstacle's height is followed, so that the ground climbs none.
constexpr float kFollowedShare = 0.8f;
/// At a real edge the cell before is still level; a reflection sinks by degrees.
constexpr float kLevelBeforeEdge = 0.35f;
/// Ground that has sunk by this share of `sag` may be a reflection, which can end at once.
constexpr float kDoubtedSag = 0.25f;
/// In least drops: from higher ground than this, a fall to the robot's level is a drop too.
constexpr float kLowSlope = 2.5f;
/// No reflection sinks by this many times `sag`, plus this share of the camera's height.
constexpr float kDeepSags = 4, kDeepShare = 0.25f;

/// The ground of some columns, as it was last seen.
struct Track {
  Floats height, slope, range;
  Floats age;       ///< Lines since then.
  Floats surprise;  ///< How far from the forecast it lay.
};
constexpr int kTrackFields = sizeof(Track) / sizeof(Floats);
static_assert(kTrackFields == kSweepFields);

ROVI_INLINE Track load_track(const float* from, size_t stride) {
  return {load_floats(from), load_floats(from + stride), load_floats(from + 2 * stride),
          load_floats(from + 3 * stride), load_floats(from + 4 * stride)};
}

ROVI_INLINE void store_track(const Track& track, float* to, size_t stride) {
  store(track.height, to);
  store(track.slope, to + stride);
  store(track.range, to + 2 * stride);
  store(track.age, to + 3 * stride);
  store(track.surprise, to + 4 * stride);
}

ROVI_INLINE Track choose(Ints first, const Track& a, const Track& b) {
  return {first ? a.height : b.height, first ? a.slope : b.slope, first ? a.range : b.range,
          first ? a.age : b.age, first ? a.surprise : b.surprise};
}

/// A column that has lost the ground takes it from a neighbour that saw it later. Neighbours that
/// agree are averaged, which lets the floor beside a low thing speak against it.
ROVI_INLINE Track blend(const Track& left, const Track& own, const Track& right, Floats tolerance) {
  const Ints left_is_better =
      (left.age < right.age) | ((left.age == right.age) & (abs(left.height) < abs(right.height)));
  const Track other = choose(left_is_better, left, right),
              base = choose(other.age < own.age, other, own);
  const auto weight = [&](const Track& side) {
    return (side.age == base.age) & (abs(side.height - base.height) < tolerance) ? splat(1.0f / 3)
                                                                                 : splat(0);
  };
  const Floats l = weight(left), r = weight(right);
  const auto mean = [&](Floats Track::*field) {
    return base.*field + l * (left.*field - base.*field) + r * (right.*field - base.*field);
  };
  return {mean(&Track::height), mean(&Track::slope), mean(&Track::range), base.age, base.surprise};
}

ROVI_INLINE void follow_cells(const Sweep& s, ptrdiff_t cell, const float* heights,
                              const float* before, float* after, size_t stride) {
  const Floats height = widen(s.height + cell), range = widen(s.range + cell);
  const Floats tolerance = widen(s.tolerance + cell), sag = widen(s.sag + cell);
  const Floats sunk = max(splat(s.min_drop), 1.25f * tolerance);
  const Track left = load_track(before - 1, stride), right = load_track(before + 1, stride);
  Track track = blend(left, load_track(before, stride), right, tolerance);
  // Floor at the robot's own level is no drop from a low slope that the ground has crept up.
  const Ints home = (track.height > tolerance) & (track.height < kLowSlope * sunk) &
                    (abs(height) < sunk) & (height < track.height - 0.5f * sunk);
  track.height = home ? height : track.height;
  track.slope = home ? splat(0) : track.slope;

  const Floats gap = clamp(range - track.range, splat(0), splat(kLongestGap_mm));
  const Floats forecast = track.height + track.slope * gap, surprise = height - forecast;
  // Between ground that may be a reflection and the robot's own level, any height is floor.
  const Floats top = max(forecast, min(forecast + kDoubtedSag * sag, splat(0)));
  const Ints seen = height > splat(kNoHeight);
  // Far cells lie so far apart that a ramp's first one is already as high as an obstacle.
  const Floats steepest = s.max_slope * gap,
               last = track.height + (1 - kHeightGain) * track.surprise;
  const Ints gentle = (track.age == 0) & (abs(height - last) <= steepest + 0.25f * tolerance);
  const Ints followed =
      seen & (gentle | ((surprise > -sunk) & (height - top < kFollowedShare * tolerance)));
  Floats ground = clamp(height, forecast, top);
  // Such a cell stays under the thresholds, but may still be the fringe of something above it.
  const Floats leeway = 0.45f * tolerance;
  ground = gentle ? clamp(ground, height - leeway, height + leeway) : ground;

  // Where a ramp rises beside level floor, its last two columns are a step up from that floor. One
  // that falls has walls, which are obstacles as they are.
  const Floats beside = min(min(load_floats(heights - 2), load_floats(heights - 1)),
                            min(load_floats(heights + 1), load_floats(heights + 2)));
  const Ints ledge = followed &
                     (min(forecast, height) - max(beside, splat(0)) > sunk + kDoubtedSag * sag) &
                     (beside < tolerance);
  ground = ledge ? splat(0) : ground;

  const Floats fall = ground - height;
  const Ints sharp =
      (track.age <= 1) & (fall > sag) & (abs(track.surprise) < kLevelBeforeEdge * fall);
  const Ints deep = fall > kDeepSags * sag + kDeepShare * s.camera_height;
  narrow(seen ? ground : forecast, s.ground + cell);
  narrow((sharp | deep) ? splat(1) : splat(0), s.cliff + cell);

  const Floats rise = clamp(track.slope * gap + kHeightGain * surprise, -steepest, steepest);
  const Floats bend = kSlopeGain * surprise * gap / (gap * gap + kSlopeLength_mm * kSlopeLength_mm);
  const Track moved{track.height + rise,
                    clamp(track.slope + bend, splat(-s.max_slope), splat(s.max_slope)), range,
                    splat(0), surprise};
  // A cell with no depth says nothing against the ground, and ages it half as much.
  const Track kept{track.height, track.slope, track.range,
                   track.age + (seen ? splat(1) : splat(0.5f)), track.surprise};
  store_track(choose(followed, moved, kept), after, stride);
}

ROVI_INLINE void note_level_floor(const Sweep& s, ptrdiff_t cell, const float* before, float* after,
                                  size_t stride) {
  Track kept = load_track(before, stride);
  kept.age += 0.5f;
  const Track level{splat(0), splat(0), widen(s.range + cell), splat(0), splat(0)};
  store_track(choose(widen(s.height + cell) > splat(kNoHeight), level, kept), after, stride);
}

ROVI_INLINE void swap(float*& a, float*& b) {
  float* const first = a;
  a = b, b = first;
}

/// Carries a ramp across the columns that an obstacle hides, from the ground on both its sides.
void bridge(float* tracks, size_t stride, int width, const uint16_t* tolerance) {
  const float *height = tracks, *age = tracks + 3 * stride;
  for (int left = -1, right = 0; right < width; ++right) {
    if (age[right] > 0) continue;
    const float low = left < 0 ? 0 : at_most(height[left], height[right]);
    if (right > left + 1 && 4 * low > tolerance[right] &&
        height[left] + height[right] - 2 * low < tolerance[right]) {
      for (float* field = tracks; field < tracks + kTrackFields * stride; field += stride) {
        const float step = (field[right] - field[left]) / static_cast<float>(right - left);
        for (int n = left + 1; n < right; ++n) field[n] = field[n - 1] + step;
      }
    }
    left = right;
  }
}

void follow(const Sweep& job) {
  const Sweep s = job;  // A copy, which the stores cannot alias.
  const size_t stride = s.width + 2;
  float *before = s.tracks + 1, *after = before + kTrackFields * stride;
  float* const heights = after + kTrackFields * stride + 1;  // Of one line; what is unseen is high.
  heights[-2] = heights[-1] = heights[s.width] = heights[s.width + 1] = INT16_MAX;
  for (int line = 0; line < s.lines; ++line) {
    for (float* field = before; field < before + kTrackFields * stride; field += stride) {
      field[-1] = field[0], field[s.width] = field[s.width - 1];
    }
    const ptrdiff_t start = line * s.step;
    const auto for_each_vector = [&](auto visit) __attribute__((always_inline)) {
      // The last vector overlaps the one before it, rather than run past the line.
      for (int first = 0; first < s.width; first += kFloatLanes) {
        visit(first + kFloatLanes <= s.width ? first : s.width - kFloatLanes);
      }
    };
    Ints risen{}, uneven{};
    for_each_vector([&](int column) {
      const Floats height = widen(s.height + start + column);
      store(height > splat(kNoHeight) ? height : splat(INT16_MAX), heights + column);
      const Floats off = height > splat(kNoHeight) ? abs(height) : splat(0);
      uneven |=
          4 * max(off, abs(load_floats(before + column))) > widen(s.tolerance + start + column);
    });
    if (!any(uneven)) {  // Open floor at the robot's level, which the outputs already say.
      for_each_vector([&](int column) {
        note_level_floor(s, start + column, before + column, after + column, stride);
      });
      swap(before, after);
      continue;
    }
    for_each_vector([&](int column) {
      follow_cells(s, start + column, heights + column, before + column, after + column, stride);
      risen |= 4 * load_floats(after + column) > widen(s.tolerance + start + column);
    });
    if (any(risen)) bridge(after, stride, s.width, s.tolerance + start);
    swap(before, after);
  }
}

}  // namespace
}  // namespace rovi_floor::kernels
