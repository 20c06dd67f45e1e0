// Medians of 8x8 cells with the bit instructions of AVX-512 (Ice Lake and Zen 4 onwards), in about
// two thirds of the operations of the sorting network.
//
// A cell has 64 pixels, so one 64-bit word holds one bit of each: a bit plane. Going down from the
// top plane, a population count tells whether the median has that bit, and which pixels remain.
#pragma once

// GCC 12 warns of the vectors that its own header leaves undefined on purpose.
#pragma GCC diagnostic push
#pragma GCC diagnostic ignored "-Wuninitialized"
#ifndef __clang__
#pragma GCC diagnostic ignored "-Wmaybe-uninitialized"
#endif
#include <immintrin.h>
#pragma GCC diagnostic pop

#include "median.hpp"

namespace rovi_floor::kernels {
namespace {

constexpr int kPlaneCells = 8;  // A 64-bit lane each.

/// For one row of four cells: in each cell's 16 bytes, a byte of each plane.
ROVI_INLINE __m512i slice_row(const uint8_t* pixels) {
  const __m512i low_bytes_first = _mm512_set4_epi32(0x0f0d0b09, 0x07050301, 0x0e0c0a08, 0x06040200);
  // With the data as the matrix, this affine map transposes the bits of every eight bytes.
  const __m512i identity = _mm512_set1_epi64(static_cast<int64_t>(0x8040201008040201));
  const __m512i bytes = _mm512_shuffle_epi8(_mm512_loadu_si512(pixels), low_bytes_first);
  return _mm512_gf2p8affine_epi64_epi8(identity, bytes, 0);
}

/// For `Rows` rows of four cells: the planes, `Rows` bytes each, spread in order over the vectors.
template <int Rows>
ROVI_INLINE void slice(const uint8_t* pixels, size_t step, __m512i* out) {
  if constexpr (Rows == 1) {
    *out = slice_row(pixels);
  } else {
    __m512i upper[Rows / 2], lower[Rows / 2];
    slice<Rows / 2>(pixels, step, upper);
    slice<Rows / 2>(pixels + Rows / 2 * step, step, lower);
#pragma GCC unroll 4
    for (int i = 0; i < Rows / 2; ++i) {
      const __m512i a = upper[i], b = lower[i];
      out[2 * i] = Rows == 2   ? _mm512_unpacklo_epi8(a, b)
                   : Rows == 4 ? _mm512_unpacklo_epi16(a, b)
                               : _mm512_unpacklo_epi32(a, b);
      out[2 * i + 1] = Rows == 2   ? _mm512_unpackhi_epi8(a, b)
                       : Rows == 4 ? _mm512_unpackhi_epi16(a, b)
                                   : _mm512_unpackhi_epi32(a, b);
    }
  }
}

/// Fills the 16 planes of eight cells, and returns the pixels that are neither 0 nor 65535.
ROVI_INLINE __m512i slice_cells(const uint8_t* pixels, size_t step, __m512i* planes) {
  __m512i left[8], right[8], any = _mm512_setzero_si512(), all = ~any;
  slice<8>(pixels, step, left);
  slice<8>(pixels + 64, step, right);
#pragma GCC unroll 8
  for (int i = 0; i < 8; ++i) {
    const __m512i even = planes[2 * i] = _mm512_unpacklo_epi64(left[i], right[i]);
    const __m512i odd = planes[2 * i + 1] = _mm512_unpackhi_epi64(left[i], right[i]);
    any = _mm512_ternarylogic_epi64(any, even, odd, 0xfe);  // a | b | c
    all = _mm512_ternarylogic_epi64(all, even, odd, 0x80);  // a & b & c
  }
  return any & ~all;
}

/// The lanes hold the left four cells and the right four in turn.
ROVI_INLINE void store_cells(__m512i lanes, uint16_t* to) {
  const auto order = reinterpret_cast<__m512i>(Words{0, 8, 16, 24, 4, 12, 20, 28});
  const __m512i ordered = _mm512_permutexvar_epi16(order, lanes);
  std::memcpy(to, &ordered, 2 * kPlaneCells);
}

/// Each bit waits for the one before, so several groups of eight cells go side by side.
template <int Groups>
void median_by_bit_planes(const Band& band, int first) {
  const auto start_of = [&](int group) {
    const int start = first + group * kPlaneCells, last = band.cells - kPlaneCells;
    return start < last ? start : last;
  };
  __m512i planes[Groups][16], valid[Groups];
#pragma GCC unroll 1
  for (int g = 0; g < Groups; ++g) {
    fetch_ahead(band, start_of(g), kPlaneCells);
    valid[g] = slice_cells(band.pixels + 16 * start_of(g), band.step, planes[g]);
  }

  __m512i candidates[Groups], rank[Groups], median[Groups];
#pragma GCC unroll 8
  for (int g = 0; g < Groups; ++g) {
    const __m512i count = _mm512_popcnt_epi64(candidates[g] = valid[g]);
    store_cells(count, band.valid + start_of(g));
    rank[g] = (count - 1) >> 1;  // With no pixels it is -1, and no bit gets set.
    median[g] = _mm512_setzero_si512();
  }
  // The nearer the cells, the more of the top planes are blank and can be passed over.
  int bit = 15;
  for (; bit > 0; --bit) {
    __m512i any = _mm512_setzero_si512();
#pragma GCC unroll 8
    for (int g = 0; g < Groups; ++g) any |= valid[g] & planes[g][bit];
    if (_mm512_test_epi64_mask(any, any)) break;
  }
  for (__m512i value = _mm512_set1_epi64(1 << bit); bit >= 0; --bit, value >>= 1) {
#pragma GCC unroll 8
    for (int g = 0; g < Groups; ++g) {
      const __m512i without = candidates[g] & ~planes[g][bit], count = _mm512_popcnt_epi64(without);
      const __mmask8 has_bit = _mm512_cmpge_epi64_mask(rank[g], count);
      candidates[g] = _mm512_mask_xor_epi64(without, has_bit, without, candidates[g]);
      rank[g] = _mm512_mask_sub_epi64(rank[g], has_bit, rank[g], count);
      median[g] = _mm512_mask_or_epi64(median[g], has_bit, median[g], value);
    }
  }
#pragma GCC unroll 8
  for (int g = 0; g < Groups; ++g) store_cells(median[g], band.depth + start_of(g));
}

void reduce_by_bit_planes(const Band& band) {
  // By the count of groups, less one. Even shares leave no short pass, which would mostly wait.
  static constexpr void (*kPasses[])(const Band&, int) = {
      median_by_bit_planes<1>, median_by_bit_planes<2>, median_by_bit_planes<3>,
      median_by_bit_planes<4>, median_by_bit_planes<5>, median_by_bit_planes<6>,
      median_by_bit_planes<7>, median_by_bit_planes<8>};
  int groups = (band.cells + kPlaneCells - 1) / kPlaneCells;
  for (int first = 0, passes = (groups + 7) / 8; passes > 0; --passes) {
    const int share = groups / passes;
    kPasses[share - 1](band, first);
    first += share * kPlaneCells, groups -= share;
  }
}

}  // namespace
}  // namespace rovi_floor::kernels
