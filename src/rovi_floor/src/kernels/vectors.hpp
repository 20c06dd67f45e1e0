// The compiler's generic vectors, which become SSE2, AVX2, AVX-512 or NEON.
#pragma once

#include <cstring>
#include <utility>

#include "kernels.hpp"

#if defined(__x86_64__)
// GCC 12 warns of the vectors that its own header leaves undefined on purpose.
#pragma GCC diagnostic push
#pragma GCC diagnostic ignored "-Wuninitialized"
#ifndef __clang__
#pragma GCC diagnostic ignored "-Wmaybe-uninitialized"
#endif
#include <immintrin.h>
#pragma GCC diagnostic pop
#elif defined(__aarch64__)
#include <arm_neon.h>
#endif

#define ROVI_INLINE [[gnu::always_inline]] inline

namespace rovi_floor::kernels {
namespace {

#if defined(__AVX512BW__)
constexpr int kLanes = 32;
#elif defined(__AVX2__)
constexpr int kLanes = 16;
#else
constexpr int kLanes = 8;
#endif

using Keys = int16_t __attribute__((vector_size(2 * kLanes)));
using Words = uint16_t __attribute__((vector_size(2 * kLanes)));
using Octets = uint8_t __attribute__((vector_size(kLanes)));
constexpr auto kEachLane = std::make_index_sequence<kLanes>{};

constexpr int kFloatLanes = kLanes / 2;
using Floats = float __attribute__((vector_size(4 * kFloatLanes)));
using Ints = int32_t __attribute__((vector_size(4 * kFloatLanes)));
using Shorts = int16_t __attribute__((vector_size(2 * kFloatLanes)));

// NaN gives the bound.
ROVI_INLINE float at_least(float low, float value) { return value > low ? value : low; }
ROVI_INLINE float at_most(float high, float value) { return value < high ? value : high; }

template <class Vector>
ROVI_INLINE Vector min(Vector a, Vector b) {
  return a < b ? a : b;
}
template <class Vector>
ROVI_INLINE Vector max(Vector a, Vector b) {
  return a > b ? a : b;
}
ROVI_INLINE Floats splat(float value) { return value - Floats{}; }
ROVI_INLINE Floats clamp(Floats value, Floats low, Floats high) {
  return min(max(value, low), high);
}
ROVI_INLINE Floats abs(Floats v) {
  return reinterpret_cast<Floats>(reinterpret_cast<Ints>(v) & INT32_MAX);
}

template <class Vector>
ROVI_INLINE Vector load(const void* from) {
  Vector v;
  std::memcpy(&v, from, sizeof v);
  return v;
}
template <class Vector>
ROVI_INLINE void store(Vector v, void* to) {
  std::memcpy(to, &v, sizeof v);
}

/// Whether any lane of a comparison holds.
template <class Mask>
ROVI_INLINE bool any(Mask mask) {
#if defined(__AVX512BW__)
  return _mm512_movepi8_mask(reinterpret_cast<__m512i>(mask)) != 0;
#elif defined(__AVX2__)
  return _mm256_movemask_epi8(reinterpret_cast<__m256i>(mask)) != 0;
#elif defined(__x86_64__)
  return _mm_movemask_epi8(reinterpret_cast<__m128i>(mask)) != 0;
#elif defined(__aarch64__)
  return vmaxvq_u32(reinterpret_cast<uint32x4_t>(mask)) != 0;
#else
  const auto halves = reinterpret_cast<uint64_t __attribute__((vector_size(16)))>(mask);
  return (halves[0] | halves[1]) != 0;
#endif
}

ROVI_INLINE Floats load_floats(const float* from) { return load<Floats>(from); }

// The compiler's own conversions between vectors of different widths take several times as long.
ROVI_INLINE Floats widen(const float* from) { return load_floats(from); }

template <class Short>
ROVI_INLINE Floats widen(const Short* from) {
  [[maybe_unused]] constexpr bool kSigned = static_cast<Short>(-1) < 0;
#if defined(__AVX512BW__)
  const auto v = load<__m256i>(from);
  return _mm512_cvtepi32_ps(kSigned ? _mm512_cvtepi16_epi32(v) : _mm512_cvtepu16_epi32(v));
#elif defined(__AVX2__)
  const auto v = load<__m128i>(from);
  return _mm256_cvtepi32_ps(kSigned ? _mm256_cvtepi16_epi32(v) : _mm256_cvtepu16_epi32(v));
#elif defined(__x86_64__)
  const __m128i v = _mm_cvtsi64_si128(load<int64_t>(from));
  return _mm_cvtepi32_ps(kSigned ? _mm_srai_epi32(_mm_unpacklo_epi16(v, v), 16)
                                 : _mm_unpacklo_epi16(v, _mm_setzero_si128()));
#elif defined(__aarch64__)
  return kSigned ? vcvtq_f32_s32(vmovl_s16(load<int16x4_t>(from)))
                 : vcvtq_f32_u32(vmovl_u16(load<uint16x4_t>(from)));
#else
  Floats wide;
  for (int i = 0; i < kFloatLanes; ++i) wide[i] = from[i];
  return wide;
#endif
}

/// Rounds towards zero. The values must fit.
template <class Short>
ROVI_INLINE void narrow(Floats v, Short* to) {
  const Ints whole = __builtin_convertvector(v, Ints);
#if defined(__x86_64__) && !defined(__AVX512BW__)
  constexpr bool kSigned = static_cast<Short>(-1) < 0;
#ifdef __AVX2__
  const auto both = reinterpret_cast<__m256i>(whole);
  const __m128i low = _mm256_castsi256_si128(both), high = _mm256_extracti128_si256(both, 1);
  store(kSigned ? _mm_packs_epi32(low, high) : _mm_packus_epi32(low, high), to);
#else
  const auto fitting = reinterpret_cast<__m128i>(kSigned ? whole : whole << 16 >> 16);
  store(_mm_cvtsi128_si64(_mm_packs_epi32(fitting, fitting)), to);
#endif
#else
  store(__builtin_convertvector(whole, Shorts), to);
#endif
}

ROVI_INLINE Floats sqrt(Floats v) {
#if defined(__AVX512BW__)
  return _mm512_sqrt_ps(v);
#elif defined(__AVX2__)
  return _mm256_sqrt_ps(v);
#elif defined(__x86_64__)
  return _mm_sqrt_ps(v);
#elif defined(__aarch64__)
  return vsqrtq_f32(v);
#else
  for (int i = 0; i < kFloatLanes; ++i) v[i] = __builtin_sqrtf(v[i]);
  return v;
#endif
}

}  // namespace
}  // namespace rovi_floor::kernels
