// The ground along one track, from the robot outwards: an estimate with a variance, and a gate.
// Lengths are millimetres, and heights are over the floor's plane.
//
// Conditions are joined with & and |, so that the compiler can run many tracks side by side.
#pragma once

#include "scalar.hpp"

namespace rovi_floor::rules {
namespace {

/// From one cell to the next, the slope is expected to change by this share of the steepest.
constexpr float kBendShare = 0.4f;
/// The slope is learnt over about this length, as a ramp is longer than a floor's ripples.
constexpr float kSlopeLength = 150, kSlopeGain = 0.6f;
/// Where the ground is hidden, its slope is trusted to go on for this far.
constexpr float kLongestForecast = 600;
/// The gate is this share of the thresholds, so that the ground climbs no obstacle.
constexpr float kGateShare = 0.8f;
/// Floor that mirrors may be measured this many deviations too low.
constexpr float kMirroredDeviations = 3;

/// Each even cell beside a step makes this share of the step's height reachable.
constexpr float kEvenShare = 0.3f;

/// From this many times the threshold, a cell is no ramp that noise has lifted.
constexpr float kPlainObstacle = 1.5f;

struct Track {
  float height, slope;
  float range;     ///< Where it last met the ground.
  float variance;  ///< Of the height.
  float lift;      ///< By how much its last cell raised it.
  float missed;    ///< Cells since then.
};

/// The `missed` of a track whose ground is known only from the tracks on both its sides.
constexpr float kBridged = 0.5f;

struct Sample {
  float height, range;
  bool guides;                    ///< It has enough pixels to move the ground.
  float tolerance;                ///< The height of the lowest obstacle here.
  float drop_threshold;           ///< The depth of the shallowest drop.
  float noise, reflection_error;  ///< The camera's deviations, upwards and downwards.
};

struct Step {
  Track track;
  float ground;  ///< The forecast.
  float excess;  ///< How far the cell lies over any ground that could be there; negative if under.
};

ROVI_RULE Track choose(bool first, const Track& a, const Track& b) {
  return {first ? a.height : b.height,     first ? a.slope : b.slope, first ? a.range : b.range,
          first ? a.variance : b.variance, first ? a.lift : b.lift,   first ? a.missed : b.missed};
}

/// A track that has lost the ground takes it from a neighbour that met it later, or of two from the
/// more level. Neighbours that agree are averaged, so the floor beside a low thing speaks against
/// it.
ROVI_RULE Track share_ground(const Track& left, const Track& middle, const Track& right,
                             float tolerance) {
  const bool left_is_better =
      (left.missed < right.missed) |
      ((left.missed == right.missed) & (abs(left.height) < abs(right.height)));
  const Track other = choose(left_is_better, left, right);
  const Track base = choose(other.missed < middle.missed, other, middle);
  const auto weight = [&](const Track& side) {
    return (side.missed == base.missed) & (abs(side.height - base.height) < tolerance) ? 1.0f / 3
                                                                                       : 0;
  };
  const float l = weight(left), r = weight(right);
  const auto mean = [&](float Track::*field) {
    return base.*field + l * (left.*field - base.*field) + r * (right.*field - base.*field);
  };
  return {mean(&Track::height), mean(&Track::slope), mean(&Track::range),
          base.variance,        base.lift,           base.missed};
}

/// How far ground is off the robot's own level: it is reached from anywhere under 1, and can be no
/// obstacle or drop under 2.
ROVI_RULE float unevenness(float height, float tolerance, float reflection_error) {
  return 4 * max(height, -height - reflection_error) / tolerance;
}

/// Ground may be no steeper sideways than ahead. This is the height that a robot could reach on a
/// track, away from its own level, by crossing from `side`, where it could reach `reached`. The
/// rest counts as an obstacle or a drop: a bank, or the side of a ramp.
ROVI_RULE float reach_across(const Track& side, float reached, const Track& middle, float angle,
                             float max_slope) {
  const float rise =
      middle.slope * clamp(middle.range - side.range, -kLongestForecast, kLongestForecast);
  // What the slope ahead leaves of the steepest.
  const float leeway =
      angle * middle.range *
      __builtin_sqrtf(max(max_slope * max_slope - middle.slope * middle.slope, 0.0f));
  const float from = reached + rise;
  const float held = clamp(middle.height, min(from, 0.0f) - leeway, max(from, 0.0f) + leeway);
  // Past the edge of a ramp the ground is even again, and is reached from the ramp's foot.
  return abs(middle.height - side.height - rise) <= leeway
             ? held + kEvenShare * (middle.height - held)
             : held;
}

/// Whether the ground of two tracks goes on between them, behind whatever hides it there.
ROVI_RULE bool is_bridged(const Track& left, const Track& right, float tolerance) {
  return abs(left.height - right.height) < tolerance;
}

ROVI_RULE Step follow(const Track& left, const Track& middle, const Track& right,
                      const Sample& cell, float max_slope) {
  const Track track = share_ground(left, middle, right, cell.tolerance);
  const float gap = clamp(cell.range - track.range, 0, kLongestForecast),
              steepest = max_slope * gap;
  const float ground = track.height + track.slope * gap;

  // The heights that are ground. Far cells lie so far apart that a ramp's first is already as high
  // as an obstacle. Where the ground was lost, it may have come back to the robot's level.
  const bool lost = track.missed > 0;
  const float unmirrored =
      max(ground, min(ground + kMirroredDeviations * cell.reflection_error, 0.0f));
  const float top =
      lost ? unmirrored : max(unmirrored, track.height + steepest - cell.tolerance / 2);
  const float bottom = min(ground, lost ? 0 : track.height - steepest + cell.drop_threshold / 2);
  const float excess = cell.height - clamp(cell.height, bottom, top);
  const bool in_gate = cell.guides & (excess < kGateShare * cell.tolerance) &
                       (excess > -kGateShare * cell.drop_threshold);

  const float doubt = track.variance + (kBendShare * steepest) * (kBendShare * steepest);
  const float gain = doubt / (doubt + cell.noise * cell.noise), surprise = cell.height - ground;
  const float lowest = min(track.height - steepest, lost ? 0 : track.height);
  const float bend = kSlopeGain * surprise * gap / (gap * gap + kSlopeLength * kSlopeLength);
  const float height = clamp(ground + gain * surprise, lowest, track.height + steepest);
  const Track met{height,
                  clamp(track.slope + bend, -max_slope, max_slope),
                  cell.range,
                  (1 - gain) * doubt,
                  max(height - ground, 0.0f),
                  0};

  // Before an obstacle, the last cell was its foot, and is taken back.
  const bool is_obstacle = cell.guides & (excess >= kPlainObstacle * cell.tolerance);
  const float foot = is_obstacle ? clamp(track.height, 0, track.lift) : 0;
  const bool rose_by_foot = foot > abs(track.height) / 2;
  const Track passed{track.height - foot, rose_by_foot ? min(track.slope, 0.0f) : track.slope,
                     track.range,         track.variance,
                     track.lift - foot,   track.missed + 1};
  return {choose(in_gate, met, passed), ground,
          is_obstacle ? cell.height - unmirrored + foot : excess};
}

}  // namespace
}  // namespace rovi_floor::rules
