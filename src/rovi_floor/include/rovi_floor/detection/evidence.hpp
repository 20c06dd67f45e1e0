#pragma once

#include <cstdint>

namespace rovi_floor {

/// How well a cell supports an obstacle or a drop. Each step past kHit is a unit of weight.
inline constexpr uint8_t kNoEvidence = 0;
inline constexpr uint8_t kFaint = 1;  ///< Under its threshold, but within the hysteresis.
inline constexpr uint8_t kHit = 2;    ///< At or over its threshold.
/// A cell weighs this much for each time that it exceeds what the camera's error could explain.
inline constexpr int kWeightPerExcess = 32, kMostWeight = 2 * kWeightPerExcess;

/// Nothing narrower is an obstacle: it is dirt, or a few stray pixels at the lens.
inline constexpr float kSpeck_mm = 5;

/// What a cell that should show floor shows instead.
enum Gap : uint8_t {
  kNoGap,
  kBlank,       ///< No depth to speak of.
  kUnreliable,  ///< Depth, but too sparse or too far under the floor to count as floor.
  kExplained,   ///< Ragged floor, or none where the camera is known to be blind or poor.
};

}  // namespace rovi_floor
