#include "kernels.hpp"

#include "compare.hpp"
#include "median.hpp"

#if defined(__AVX512VBMI__) && defined(__AVX512VPOPCNTDQ__) && defined(__GFNI__)
#define ROVI_BIT_PLANES
#include "bit_planes.hpp"
#endif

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

void reduce(const Band& band) {
#ifdef ROVI_BIT_PLANES
  if (band.cell_size == 8 && band.cells >= kPlaneCells) return reduce_by_bit_planes(band);
#endif
  for (int first = 0; first < band.cells; first += kLanes) {
    const int left = band.cells - first;
    if (band.cell_size == 8 && band.cells >= kLanes) {
      // The last group overlaps the one before it, rather than read past the row.
      median_by_network(band, left < kLanes ? band.cells - kLanes : first);
    } else {
      median_by_bisection(band, first, left < kLanes ? left : kLanes);
    }
  }
}

void level(const Levelling& job) {
  const Levelling c = job;  // A copy, which the stores cannot alias.
  ROVI_INDEPENDENT
  for (size_t i = 0; i < c.cells; ++i) {
    const float depth = c.depth[i];
    const float tilt = depth * (c.tilt_x * c.x[i] + c.tilt_y * c.y[i] + c.tilt_z);
    // A tilt adds to the inverse depth. With none, this leaves every depth exactly as it is.
    const float untilted = depth / at_least(1e-3f, 1 - tilt) + 0.5f;
    const float height = c.camera_height * (1 - depth * c.inverse_floor[i] - tilt);
    c.untilted[i] = static_cast<uint16_t>(static_cast<int>(at_most(65535, untilted)));
    c.height[i] = static_cast<int16_t>(static_cast<int>(at_most(32e3f, at_least(-32e3f, height))));
  }
}

}  // namespace

#define ROVI_QUOTE(name) #name
#define ROVI_NAME(name) ROVI_QUOTE(name)
const Set ROVI_KERNELS = {
    ROVI_NAME(ROVI_KERNELS), decode_swapped, decode_metres, reduce, level, compare};

}  // namespace rovi_floor::kernels
