// Medians of cells of any size: whether a median is under a bound needs only a count.
#pragma once

#include "median.hpp"

namespace rovi_floor::kernels {
namespace {

/// The keys of up to kLanes cells, a vector for each of their pixels.
class CellKeys {
 public:
  ROVI_INLINE explicit CellKeys(const Band& band) : coding_(band), keys_(band.scratch) {}

  ROVI_INLINE void add(Words depths) {
    const Keys key = coding_.keys(depths);
    const Keys invalid = key > coding_.last_valid;
    store(key, keys_ + count_++ * kLanes);
    missing_ -= invalid;
    low_ = min(low_, key);
    high_ = max(high_, invalid ? low_seed() : key);
  }

  /// Halves each lane's range of depths until one is left, which takes 6 to 12 rounds, not 16.
  ROVI_INLINE void finish(uint16_t* depth, uint16_t* valid_pixels, int lanes) const {
    const Keys valid = static_cast<int16_t>(count_) - missing_, rank = (valid - 1) >> 1;
    Keys low = min(low_, high_), high = high_;
    while (any(low < high)) {
      const Keys middle = (low & high) + ((low ^ high) >> 1);
      const Keys is_higher = static_cast<int16_t>(count_) - count_over(middle) <= rank;
      high = is_higher ? high : middle;
      low = is_higher ? middle + 1 : low;
    }
    const Words median = coding_.depth(high, valid);
    std::memcpy(depth, &median, 2 * lanes);
    std::memcpy(valid_pixels, &valid, 2 * lanes);
  }

 private:
  ROVI_INLINE static Keys low_seed() { return Keys{} + INT16_MIN; }

  ROVI_INLINE Keys count_over(Keys bound) const {
    Keys sums[4]{};  // Apart, so that no addition waits for the one before.
    const auto tally = [&](Keys & sum, int pixel) __attribute__((always_inline)) {
      const Keys key = load<Keys>(keys_ + pixel * kLanes);
#ifdef __AVX512BW__
      sum = key > bound ? sum + 1 : sum;
#else
      sum -= key > bound;
#endif
    };
    int i = 0;
    for (; i + 4 <= count_; i += 4) {
      tally(sums[0], i), tally(sums[1], i + 1), tally(sums[2], i + 2), tally(sums[3], i + 3);
    }
    for (; i < count_; ++i) tally(sums[0], i);
    return sums[0] + sums[1] + sums[2] + sums[3];
  }

  Coding coding_;
  int16_t* keys_;
  int count_ = 0;
  Keys missing_{}, low_ = Keys{} + INT16_MAX, high_ = low_seed();
};

/// kLanes cells. Pixels are read eight at a time, so small cells need some to spare beside them:
/// on the right for the band's first group, and on the left for the others.
void median_by_bisection(const Band& band, int first) {
  const int size = band.cell_size;
  CellKeys keys(band);
  for (int row = 0; row < size; ++row) {
    const uint8_t* pixels = band.pixels + row * band.step + 2 * first * size;
    for (int line = 0; line < size * kLanes / 32 + 1; ++line) {
      __builtin_prefetch(band.upcoming + (pixels - band.pixels) + 64 * line, 0, 2);
    }
    for (int done = 0; done < size; done += 8) {
      const int from = done + 8 <= size || (size < 8 && first == 0) ? done : size - 8;
      Words v[8];
      deal(pixels + 2 * from, 2 * size, v);
#pragma GCC unroll 8
      for (int i = 0; i < 8; ++i) {
        if (from + i >= done && from + i < size) keys.add(v[kVectorOfPixel[i]]);
      }
    }
  }
  keys.finish(band.depth + first, band.valid + first, kLanes);
}

/// Up to kLanes cells of a band that is too narrow for that, a pixel at a time.
void median_of_few(const Band& band, int first, int count) {
  const int size = band.cell_size;
  CellKeys keys(band);
  for (int pixel = 0; pixel < size * size; ++pixel) {
    const uint8_t* from =
        band.pixels + pixel / size * band.step + 2 * (first * size + pixel % size);
    Words depths{};
    for (int lane = 0; lane < count; ++lane) depths[lane] = load<uint16_t>(from + 2 * lane * size);
    keys.add(depths);
  }
  keys.finish(band.depth + first, band.valid + first, count);
}

}  // namespace
}  // namespace rovi_floor::kernels
