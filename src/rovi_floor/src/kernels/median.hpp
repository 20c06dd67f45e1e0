// Medians of many cells at once: each cell has one lane of a vector, so that no branch depends on
// the data.
#pragma once

#include "vectors.hpp"

namespace rovi_floor::kernels {
namespace {

// A key is a depth less the nearest valid one, plus 32768, wrapped. Keys sort as signed numbers,
// which is all that SSE2 can do, and the invalid depths land above every valid one.
struct Coding {
  uint16_t bias;
  int16_t last_valid;

  ROVI_INLINE explicit Coding(const Band& band)
      : bias(static_cast<uint16_t>(32768 - band.nearest)),
        last_valid(static_cast<int16_t>(32766 - band.nearest)) {}

  ROVI_INLINE Keys keys(const void* from) const {
    return reinterpret_cast<Keys>(load<Words>(from) + bias);
  }
  ROVI_INLINE Keys depth(Keys median, Keys valid) const {
    return reinterpret_cast<Keys>(reinterpret_cast<Words>(median) - bias) & (valid > 0);
  }
};

template <int... Index>
ROVI_INLINE Keys shuffle(Keys a, Keys b) {
#ifdef __clang__
  return __builtin_shufflevector(a, b, Index...);
#else
  return __builtin_shuffle(a, b, Keys{Index...});
#endif
}

/// Interleaves the lower or the upper halves of each block of eight lanes.
template <int Half, size_t... I>
ROVI_INLINE Keys zip(Keys a, Keys b, std::index_sequence<I...>) {
  return shuffle<(I / 8 * 8 + Half * 4 + I % 8 / 2 + I % 2 * kLanes)...>(a, b);
}

/// Turns eight vectors of one pixel row into eight vectors with one pixel of every cell.
ROVI_INLINE void transpose(Keys* v) {
#pragma GCC unroll 3
  for (int round = 0; round < 3; ++round) {
    const Keys in[8] = {v[0], v[1], v[2], v[3], v[4], v[5], v[6], v[7]};
#pragma GCC unroll 4
    for (int i = 0; i < 4; ++i) {
      v[2 * i] = zip<0>(in[i], in[i + 4], kEachLane);
      v[2 * i + 1] = zip<1>(in[i], in[i + 4], kEachLane);
    }
  }
}

/// `transpose` stays within blocks of eight lanes, which leaves the cells out of order.
template <size_t... I>
ROVI_INLINE void store_in_order(Keys v, uint16_t* to, std::index_sequence<I...>) {
  v = shuffle<(I % (kLanes / 8) * 8 + I / (kLanes / 8))...>(v, v);
  std::memcpy(to, &v, sizeof v);
}

ROVI_INLINE void order(Keys& low, Keys& high) {
  const Keys least = min(low, high);
  high = max(low, high);
  low = least;
}

/// Batcher's odd-even merge of the two sorted halves of `v[0], v[Stride], ...`.
template <int Count, int Stride>
ROVI_INLINE void merge(Keys* v) {
  if constexpr (Count == 2) {
    order(v[0], v[Stride]);
  } else {
    merge<Count / 2, 2 * Stride>(v);
    merge<Count / 2, 2 * Stride>(v + Stride);
#pragma GCC unroll 16
    for (int i = 1; i < Count - 1; i += 2) order(v[i * Stride], v[(i + 1) * Stride]);
  }
}

template <int Count>
ROVI_INLINE void sort(Keys* v) {
  if constexpr (Count > 1) {
    sort<Count / 2>(v);
    sort<Count / 2>(v + Count / 2);
    merge<Count, 1>(v);
  }
}

/// Replaces invalid pixels with the highest and the lowest key in turn. The median of the valid
/// pixels is then the median of all, at a rank that is the same in every lane.
struct Padding {
  Coding coding;
  Keys last = Keys{} + INT16_MIN;
  Keys valid = Keys{} + 64;

  ROVI_INLINE void apply(Keys& key) {
    const Keys invalid = key > coding.last_valid;
    last ^= invalid;
    valid += invalid;
    key = invalid ? last : key;
  }
};

/// Sorts the pixels of `Rows` rows of 8x8 cells. Depth first, so that most stay in registers.
template <int Rows>
ROVI_INLINE void sort_rows(const uint8_t* pixels, size_t step, Padding& padding, Keys* v) {
  if constexpr (Rows == 1) {
#pragma GCC unroll 8
    for (int i = 0; i < 8; ++i) v[i] = padding.coding.keys(pixels + i * sizeof(Keys));
    transpose(v);
#pragma GCC unroll 8
    for (int i = 0; i < 8; ++i) padding.apply(v[i]);
    sort<8>(v);
  } else {
    sort_rows<Rows / 2>(pixels, step, padding, v);
    sort_rows<Rows / 2>(pixels + Rows / 2 * step, step, padding, v + 4 * Rows);
    merge<8 * Rows, 1>(v);
  }
}

/// Asks for the next band's share of `cells` 8x8 cells. Eight rows read side by side, with long
/// pauses, defeat the processor's own prefetching.
ROVI_INLINE void fetch_ahead(const Band& band, int first, int cells) {
#pragma GCC unroll 64
  for (int line = 0; line < 2 * cells; ++line) {
    __builtin_prefetch(band.upcoming + 128 * first + 64 * line, 0, 2);  // Two bands overfill L1.
  }
}

/// kLanes cells of 8x8 pixels, by a sorting network.
void median_by_network(const Band& band, int first) {
  Padding padding{Coding(band)};
  Keys halves[2][32];
#pragma GCC unroll 1
  for (int half = 0; half < 2; ++half) {
    Keys v[32];
    fetch_ahead(band, first + half * kLanes / 2, kLanes / 2);
    sort_rows<4>(band.pixels + 16 * first + 4 * half * band.step, band.step, padding, v);
#pragma GCC unroll 32
    for (int i = 0; i < 32; ++i) halves[half][i] = v[i];
  }
  // Pairing one sorted half with the other reversed picks the 32 least of all 64.
  Keys median = Keys{} + INT16_MIN;
#pragma GCC unroll 32
  for (int i = 0; i < 32; ++i) median = max(median, min(halves[0][i], halves[1][31 - i]));
  store_in_order(padding.coding.depth(median, padding.valid), band.depth + first, kEachLane);
  store_in_order(padding.valid, band.valid + first, kEachLane);
}

/// Up to kLanes cells of any size, by settling one bit of the median at a time.
void median_by_bisection(const Band& band, int first, int count) {
  const int size = band.cell_size, pixels = size * size;
  for (int row = 0; row < size; ++row) {
    const uint8_t* from = band.pixels + row * band.step + 2 * first * size;
    for (int lane = 0; lane < count; ++lane) {
      for (int column = 0; column < size; ++column, from += 2) {
        std::memcpy(band.scratch + (row * size + column) * kLanes + lane, from, 2);
      }
    }
  }
  const Coding coding(band);
  const auto count_under = [&](Keys bound) {
    Keys under{};
    for (int i = 0; i < pixels; ++i) under -= coding.keys(band.scratch + i * kLanes) < bound;
    return under;
  };
  const Keys valid = count_under(Keys{} + static_cast<int16_t>(coding.last_valid + 1));
  const Keys rank = (valid - 1) >> 1;
  Keys median = Keys{} + INT16_MIN;
  for (int bit = 15; bit >= 0; --bit) {
    const Keys raised = median ^ static_cast<int16_t>(1 << bit);
    median = count_under(raised) <= rank ? raised : median;
  }
  const Keys depth = coding.depth(median, valid);
  std::memcpy(band.depth + first, &depth, 2 * count);
  std::memcpy(band.valid + first, &valid, 2 * count);
}

}  // namespace
}  // namespace rovi_floor::kernels
