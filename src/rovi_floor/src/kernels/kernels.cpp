#include "kernels.hpp"

#include "median.hpp"

#ifdef __clang__
#define ROVI_INDEPENDENT _Pragma("clang loop vectorize(assume_safety)")
#else
#define ROVI_INDEPENDENT _Pragma("GCC ivdep")
#endif

namespace rovi_floor::kernels {
namespace {

ROVI_INLINE float at_least(float low, float value) { return value > low ? value : low; }
ROVI_INLINE float at_most(float high, float value) { return value < high ? value : high; }

void decode_swapped(const uint8_t* from, size_t pixels, uint16_t* to) {
  for (size_t i = 0; i < pixels; ++i) {
    uint16_t word;
    std::memcpy(&word, from + 2 * i, 2);
    to[i] = __builtin_bswap16(word);
  }
}

template <bool Swapped>
void decode_floats(const uint8_t* from, size_t pixels, uint16_t* to) {
  for (size_t i = 0; i < pixels; ++i) {
    uint32_t bits;
    std::memcpy(&bits, from + 4 * i, 4);
    if (Swapped) bits = __builtin_bswap32(bits);
    float metres;
    std::memcpy(&metres, &bits, 4);
    // NaN fails the first comparison and becomes 0; too far becomes 65535. Both are invalid.
    const float rounded = at_most(65535, at_least(0, metres * 1000 + 0.5f));
    to[i] = static_cast<uint16_t>(static_cast<int32_t>(rounded));
  }
}

void decode_metres(const uint8_t* from, size_t pixels, bool swapped, uint16_t* to) {
  (swapped ? decode_floats<true> : decode_floats<false>)(from, pixels, to);
}

/// `doubt` is how much of `excess` the cell's missing pixels could account for.
ROVI_INLINE int grade(float excess, float doubt, float threshold, float keep) {
  const int hit = excess - doubt >= threshold ? kSure : kHit;
  const int faint = excess - doubt >= keep * threshold ? kFaint : kNone;
  return excess >= threshold ? hit : faint;
}

/// Obstacles that are already reported stay this much past the range and the clearance.
constexpr float kLeeway = 1.05f;

// Floats hold every 16-bit integer exactly, so with no tilt this is the integer comparison.
// Conditions combine with & rather than &&, which keeps the loop free of branches.
void compare(const Comparison& job) {
  const Comparison c = job;  // A copy, which the stores cannot alias.
  ROVI_INDEPENDENT
  for (size_t i = 0; i < c.cells; ++i) {
    const float depth = c.depth[i], floor = c.floor[i], t1 = c.t1[i], t2 = c.t2[i];
    const float limit = c.limit[i];
    const float tilt = c.tilt_x * c.x[i] + c.tilt_y * c.y[i] + c.tilt_z;
    const float inverse_floor = c.inverse_floor[i] + tilt;
    const float untilted = depth / at_least(1e-3f, 1 - depth * tilt);
    const float delta = at_least(0, floor - untilted);
    const float height = c.camera_height * (1 - depth * inverse_floor);
    const bool seen = depth > 0, has_floor = floor > 0;

    const int bin = delta < t1 ? 1 : delta < t2 ? 2 : 3;
    c.bins[i] = static_cast<uint8_t>(seen & has_floor ? bin : 0);

    // Missing pixels move the median along the floor's slope, and leave it noisier.
    const float missing = 1 - c.valid[i] * c.per_pixel;
    const float doubt = missing * (c.slope[i] + missing * t1);
    const int raised = grade(has_floor ? delta : height, has_floor ? doubt : 0,
                             has_floor ? t1 : c.min_overhead, c.keep);
    const float top = has_floor ? -1 : height;
    const int leeway = (depth <= kLeeway * limit) & (top <= kLeeway * c.clearance) ? kFaint : kNone;
    const int most = (depth <= limit) & (top <= c.clearance) ? kSure : leeway;
    c.obstacle[i] = static_cast<uint8_t>(seen ? (raised < most ? raised : most) : 0);

    const int sunk = grade(untilted - floor, doubt, c.t_drop[i], c.keep);
    const bool floor_in_range = inverse_floor * limit >= 1;
    // What a glossy floor mirrors seems to lie under it, but matches only in shreds.
    const bool solid = missing < 0.4f;
    c.drop[i] = static_cast<uint8_t>(solid & has_floor & floor_in_range ? sunk : 0);

    const float range = depth * c.reach[i];
    c.height[i] = static_cast<int16_t>(static_cast<int>(at_most(32e3f, at_least(-32e3f, height))));
    c.range[i] = static_cast<int16_t>(static_cast<int>(at_most(32e3f, range)));
  }
}

}  // namespace

#define ROVI_QUOTE(name) #name
#define ROVI_NAME(name) ROVI_QUOTE(name)
const Set ROVI_KERNELS = {ROVI_NAME(ROVI_KERNELS), decode_swapped, decode_metres, reduce, compare};

}  // namespace rovi_floor::kernels
