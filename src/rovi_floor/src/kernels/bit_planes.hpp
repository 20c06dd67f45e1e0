// Medians of 8x8 cells with the bit instructions of AVX-512 (Ice Lake and Zen 4 onwards), in about
// two thirds of the operations of the sorting network.
//
// A cell has 64 pixels, so one 64-bit word holds one bit of each: a bit plane. Going down from the
// top plane, a population count tells whether the median has that bit, and which pixels remain.
#pragma once

#include "median.hpp"

namespace rovi_floor::kernels {
namespace {

constexpr int kPlaneCells = 8;  // A 64-bit lane each.
/// With the data as the matrix, an affine map of this transposes the bits of every eight bytes.
constexpr auto kIdentity = static_cast<int64_t>(0x8040201008040201);

/// For one row of four cells: in each cell's 16 bytes, a byte of each plane.
ROVI_INLINE __m512i slice_row(const uint8_t* pixels) {
  const __m512i low_bytes_first = _mm512_set4_epi32(0x0f0d0b09, 0x07050301, 0x0e0c0a08, 0x06040200);
  const __m512i bytes = _mm512_shuffle_epi8(_mm512_loadu_si512(pixels), low_bytes_first);
  return _mm512_gf2p8affine_epi64_epi8(_mm512_set1_epi64(kIdentity), bytes, 0);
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

/// Fills the 16 planes of eight cells, and returns the pixels that are not 0.
ROVI_INLINE __m512i slice_cells(const uint8_t* pixels, size_t step, __m512i* planes) {
  __m512i left[8], right[8], any = _mm512_setzero_si512();
  slice<8>(pixels, step, left);
  slice<8>(pixels + 64, step, right);
#pragma GCC unroll 8
  for (int i = 0; i < 8; ++i) {
    const __m512i even = planes[2 * i] = _mm512_unpacklo_epi64(left[i], right[i]);
    const __m512i odd = planes[2 * i + 1] = _mm512_unpackhi_epi64(left[i], right[i]);
    any = _mm512_ternarylogic_epi64(any, even, odd, 0xfe);  // a | b | c
  }
  return any;
}

/// The pixels that are 65535.
ROVI_INLINE __m512i saturated(const __m512i* planes) {
  __m512i all = planes[0];
#pragma GCC unroll 15
  for (int bit = 1; bit < 16; ++bit) all &= planes[bit];
  return all;
}

/// The lanes hold the left four cells and the right four in turn.
ROVI_INLINE void store_lanes(__m512i lanes, uint16_t* to) {
  const auto order = reinterpret_cast<__m512i>(Words{0, 8, 16, 24, 4, 12, 20, 28});
  const __m512i ordered = _mm512_permutexvar_epi16(order, lanes);
  std::memcpy(to, &ordered, 2 * kPlaneCells);
}

/// The same from 16 bytes, each with one bit of every lane, the top bit first.
ROVI_INLINE void store_bits(const __mmask8* bits, uint16_t* to) {
  const __m128i order = _mm_setr_epi8(8, 0, 10, 2, 12, 4, 14, 6, 9, 1, 11, 3, 13, 5, 15, 7);
  const __m128i bytes =
      _mm_gf2p8affine_epi64_epi8(_mm_set1_epi64x(kIdentity), _mm_loadu_epi8(bits), 0);
  _mm_storeu_epi8(to, _mm_shuffle_epi8(bytes, order));
}

/// Each bit waits for the one before, so several groups of eight cells go side by side.
template <int Groups>
void median_by_bit_planes(const Band& band, int first) {
  const auto start_of = [&](int group) {
    const int start = first + group * kPlaneCells, last = band.cells - kPlaneCells;
    return start < last ? start : last;
  };
  __m512i planes[Groups][16], valid[Groups], top = _mm512_setzero_si512();
#pragma GCC unroll 1
  for (int g = 0; g < Groups; ++g) {
    fetch_ahead(band, start_of(g), kPlaneCells);
    valid[g] = slice_cells(band.pixels + 16 * start_of(g), band.step, planes[g]);
    top |= planes[g][15];
  }
  if (_mm512_test_epi64_mask(top, top)) {  // Rare: it takes a pixel beyond 32 m.
    for (int g = 0; g < Groups; ++g) valid[g] &= ~saturated(planes[g]);
  }

  __m512i candidates[Groups], rank[Groups];
  __mmask8 median[Groups][16]{};
#pragma GCC unroll 8
  for (int g = 0; g < Groups; ++g) {
    const __m512i count = _mm512_popcnt_epi64(candidates[g] = valid[g]);
    store_lanes(count, band.valid + start_of(g));
    rank[g] = (count - 1) >> 1;  // With no pixels it is -1, and no bit gets set.
  }
  // The nearer the cells, the more of the top planes are blank and can be passed over.
  int bit = 15;
  for (; bit > 0; --bit) {
    __m512i any = _mm512_setzero_si512();
#pragma GCC unroll 8
    for (int g = 0; g < Groups; ++g) any |= valid[g] & planes[g][bit];
    if (_mm512_test_epi64_mask(any, any)) break;
  }
  for (; bit >= 0; --bit) {
#pragma GCC unroll 8
    for (int g = 0; g < Groups; ++g) {
      const __m512i without = candidates[g] & ~planes[g][bit], count = _mm512_popcnt_epi64(without);
      const __mmask8 has_bit = _mm512_cmpge_epi64_mask(rank[g], count);
      candidates[g] = _mm512_mask_xor_epi64(without, has_bit, without, candidates[g]);
      rank[g] = _mm512_mask_sub_epi64(rank[g], has_bit, rank[g], count);
      median[g][15 - bit] = has_bit;
    }
  }
#pragma GCC unroll 8
  for (int g = 0; g < Groups; ++g) store_bits(median[g], band.depth + start_of(g));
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
