// Deals pixels out to lanes: from rows of cells to vectors that hold one pixel of every cell.
#pragma once

#include "vectors.hpp"

namespace rovi_floor::kernels {
namespace {

template <int... Index>
ROVI_INLINE Words shuffle(Words a, Words b) {
#ifdef __clang__
  return __builtin_shufflevector(a, b, Index...);
#else
  return __builtin_shuffle(a, b, Words{Index...});
#endif
}

/// Interleaves the lower or the upper halves of each block of eight lanes, `Run` lanes at a time.
template <int Half, int Run, size_t... I>
ROVI_INLINE Words zip(Words a, Words b, std::index_sequence<I...>) {
  return shuffle<(I / 8 * 8 + Half * 4 + I % 8 / (2 * Run) * Run + I % Run +
                  I / Run % 2 * kLanes)...>(a, b);
}

template <int Run>
ROVI_INLINE void zip_pair(Words& a, Words& b) {
  const Words low = zip<0, Run>(a, b, kEachLane);
  b = zip<1, Run>(a, b, kEachLane);
  a = low;
}

/// Transposes each block of eight lanes of eight vectors. Which vector gets which pixel does not
/// matter to a median, so they are left in the order of their reversed bits: 0, 4, 2, 6, 1, 5,
/// 3, 7.
ROVI_INLINE void transpose(Words* v) {
  zip_pair<1>(v[0], v[1]), zip_pair<1>(v[2], v[3]), zip_pair<1>(v[4], v[5]),
      zip_pair<1>(v[6], v[7]);
  zip_pair<2>(v[0], v[2]), zip_pair<2>(v[1], v[3]), zip_pair<2>(v[4], v[6]),
      zip_pair<2>(v[5], v[7]);
  zip_pair<4>(v[0], v[4]), zip_pair<4>(v[1], v[5]), zip_pair<4>(v[2], v[6]),
      zip_pair<4>(v[3], v[7]);
}
constexpr int kVectorOfPixel[8] = {0, 4, 2, 6, 1, 5, 3, 7};

/// Eight pixels for each block of lanes, `apart` bytes from those of the block before.
ROVI_INLINE Words load_blocks(const uint8_t* from, [[maybe_unused]] size_t apart) {
#if defined(__AVX2__)
  const auto block = [&](int n) { return load<__m128i>(from + n * apart); };
#if defined(__AVX512BW__)
  const __m512i lower = _mm512_inserti32x4(_mm512_zextsi128_si512(block(0)), block(1), 1);
  return reinterpret_cast<Words>(
      _mm512_inserti32x4(_mm512_inserti32x4(lower, block(2), 2), block(3), 3));
#else
  return reinterpret_cast<Words>(_mm256_set_m128i(block(1), block(0)));
#endif
#else
  return load<Words>(from);
#endif
}

/// Eight pixels of each of kLanes cells that start `cell_bytes` apart. The lanes are in order.
ROVI_INLINE void deal(const uint8_t* pixels, size_t cell_bytes, Words* v) {
#pragma GCC unroll 8
  for (int i = 0; i < 8; ++i) v[i] = load_blocks(pixels + i * cell_bytes, 8 * cell_bytes);
  transpose(v);
}

/// The same for cells of eight pixels, which lie side by side. `in_order` puts the lanes right.
ROVI_INLINE void deal_adjacent(const uint8_t* pixels, Words* v) {
#ifdef __aarch64__
  // Loading every fourth pixel is one instruction here, which leaves one round of the three.
  const auto* words = reinterpret_cast<const uint16_t*>(pixels);
  const uint16x8x4_t left = vld4q_u16(words), right = vld4q_u16(words + 32);
#pragma GCC unroll 4
  for (int i = 0; i < 4; ++i) {
    v[2 * i] = vuzp1q_u16(left.val[i], right.val[i]);
    v[2 * i + 1] = vuzp2q_u16(left.val[i], right.val[i]);
  }
#else
#pragma GCC unroll 8
  for (int i = 0; i < 8; ++i) v[i] = load<Words>(pixels + i * sizeof(Words));
  transpose(v);
#endif
}

template <size_t... I>
ROVI_INLINE Words in_order(Words v, std::index_sequence<I...>) {
  return shuffle<(I % (kLanes / 8) * 8 + I / (kLanes / 8))...>(v, v);
}

template <size_t... I>
ROVI_INLINE void store_interleaved(Words even, Words odd, uint16_t* to, std::index_sequence<I...>) {
  store(shuffle<(I / 2 + I % 2 * kLanes)...>(even, odd), to);
  store(shuffle<(kLanes / 2 + I / 2 + I % 2 * kLanes)...>(even, odd), to + kLanes);
}

}  // namespace
}  // namespace rovi_floor::kernels
