// What one cell shows, given its height over the ground and what the camera is known to get wrong.
// Lengths are millimetres.
//
// Conditions are joined with & and |, so that the compiler can judge many cells side by side.
#pragma once

#include "rovi_floor/detection/evidence.hpp"
#include "scalar.hpp"

namespace rovi_floor::rules {
namespace {

/// The shares of its usual pixels that a cell needs. Fewer than the first are mostly mismatches,
/// and what a floor mirrors matches only in shreds, so a drop needs a good match.
constexpr float kShareOfAThing = 0.125f, kShareOfAGuide = 0.25f, kShareOfFloor = 0.4f,
                kShareOfAGoodMatch = 0.6f;
/// Reflections are no normal noise: the worst err by this many deviations.
constexpr float kReflectionDeviations = 12;
/// What is reported already may go this much past the range and the clearance.
constexpr float kLimitHysteresis = 1.0625f;
/// Missing floor means something only this far past the least range, since the floor's pose is
/// never exact.
constexpr float kLeastRangeMargin = 1.1f;

/// An edge is a step of over one part in this many of the depth. A surface leads to it if its own
/// last step was over one part in this many of that.
constexpr uint16_t kDepthPerEdge = 16, kStepPerLead = 4;

/// What holds for a whole frame.
struct View {
  float camera_height, clearance, least_range;
  float noise_sigmas, keep;  ///< `keep` is one less the hysteresis.
  float half_cell;           ///< In radians.
};

struct Cell {
  float depth;        ///< 0 for none.
  float share;        ///< Of its usual pixels.
  float excess;       ///< Over the ground; negative if under it.
  float floor_depth;  ///< Where its ray meets the ground; huge if it never does.
  float stretch;      ///< That over the depth for which `noise` and `reflection_error` hold.
  float limit;        ///< The depth of `max_range_m`; 0 turns the cell off.
  float void_limit;   ///< Up to this depth, the camera would show floor that was there.
  float tolerance, highest_floor, drop_threshold, noise, reflection_error;
  bool has_floor;  ///< The LUT has floor here. If not, the cell looks for what hangs.
};

struct Verdict {
  int obstacle, drop;  ///< Evidence.
  int gap;
  bool free;
};

/// A few stray pixels are no surface, and near the lens it takes more of them to make a speck.
/// `side` is the cell's at that depth.
ROVI_RULE bool is_surface(float share, float side) {
  return (share >= kShareOfFloor) | ((share >= kShareOfAThing) & (share * side >= kSpeck_mm));
}

/// `doubt` is the most that the camera's error could account for.
ROVI_RULE int evidence(float amount, float threshold, float doubt, float keep) {
  const float weight = clamp(kWeightPerExcess * (amount / doubt - 1), 0, kMostWeight);
  const float under = amount >= keep * threshold ? kFaint : kNoEvidence;
  return static_cast<int>(amount >= threshold ? kHit + weight : under);
}

ROVI_RULE Verdict judge(const Cell& cell, const View& view) {
  // Missing pixels leave a median noisier, and move it along the floor's slope.
  const float missing = max(1 - cell.share, 0.0f), shift = missing * view.half_cell * cell.depth;
  const float growth = cell.has_floor ? cell.stretch * cell.stretch : 1;
  const float noise = view.noise_sigmas * cell.noise * growth * (1 + missing) + shift;
  const float reflection_error = kReflectionDeviations * cell.reflection_error * growth + shift;
  const bool rises = cell.excess > 0;
  const int grade = evidence(abs(cell.excess), rises ? cell.tolerance : cell.drop_threshold,
                             max(rises ? noise : reflection_error, 1e-3f), view.keep);

  const float height = cell.has_floor ? 0 : cell.excess;
  const bool counts = (cell.depth <= cell.limit) & (height <= view.clearance);
  const bool lingers =
      (cell.depth <= kLimitHysteresis * cell.limit) & (height <= kLimitHysteresis * view.clearance);
  const bool seen = cell.depth > 0;
  const int most = counts ? 255 : lingers ? kFaint : kNoEvidence;
  const bool floor_in_range = cell.has_floor & (cell.floor_depth <= cell.limit);
  const bool level = seen & (cell.excess < cell.tolerance) & (-cell.excess < cell.drop_threshold);
  const bool measured = cell.share >= kShareOfFloor;

  // Where reflections may sink the floor by half the camera's height, it is beyond measuring.
  const bool past_blind_strip = cell.floor_depth > kLeastRangeMargin * view.least_range;
  const bool expected =
      (cell.floor_depth < cell.void_limit) & (2 * reflection_error < view.camera_height);
  const bool fallen = seen & (-cell.excess > max(reflection_error, cell.drop_threshold));
  const bool unsound = (level & !measured) | (fallen & measured);
  const bool doubtful = level & (cell.excess >= cell.highest_floor);
  const int unexpected = (cell.share >= kShareOfAGoodMatch) & !doubtful ? kNoGap : kExplained;
  const int gap = expected & unsound ? kUnreliable : expected & !measured ? kBlank : unexpected;
  const bool free = level & measured & cell.has_floor & (cell.depth <= cell.limit) & !doubtful;
  return {seen & rises ? min(grade, most) : kNoEvidence,
          seen & !rises & floor_in_range & (cell.share >= kShareOfAGoodMatch) ? grade : kNoEvidence,
          past_blind_strip & floor_in_range ? gap : kNoGap, free};
}

/// Most cells are plain floor, or sky. For those `judge` would find nothing but that one is free.
ROVI_RULE bool is_plain(uint16_t depth, uint16_t floor, uint16_t limit, float share, float excess,
                        float margin) {
  const bool is_floor =
      (depth > 0) & (depth <= limit) & (share >= kShareOfAGoodMatch) & (abs(excess) < margin);
  return ((floor > 0) & is_floor) | ((floor | depth) == 0);
}

/// Whether `c`, of five depths in a row, is a mix of the two sides of an edge: it lies well between
/// its neighbours, and the surface on one side does not lead to it, as a slanted wall would. Along
/// a track, a thing's top lies so between its face and the floor, so there neither side may lead.
ROVI_RULE bool is_mixed(bool along_track, uint16_t a, uint16_t b, uint16_t c, uint16_t d,
                        uint16_t e) {
  const uint16_t step = min(apart(b, c), apart(c, d));
  const uint16_t lead = along_track ? max(apart(a, b), apart(d, e)) : min(apart(a, b), apart(d, e));
  const uint16_t least_step = c / kDepthPerEdge, least_lead = step / kStepPerLead;
  return (min(b, d) > 0) & (min(b, d) < c) & (c < max(b, d)) & (step > least_step) &
         (lead < least_lead);
}

}  // namespace
}  // namespace rovi_floor::rules
