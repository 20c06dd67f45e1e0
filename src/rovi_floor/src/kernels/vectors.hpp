// The compiler's generic vectors, which become SSE2, AVX2, AVX-512 or NEON.
#pragma once

#include <cstring>
#include <utility>

#include "kernels.hpp"

#define ROVI_INLINE [[gnu::always_inline]] inline

#ifdef __clang__
#define ROVI_INDEPENDENT _Pragma("clang loop vectorize(assume_safety)")
#else
#define ROVI_INDEPENDENT _Pragma("GCC ivdep")
#endif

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
ROVI_INLINE Floats load_floats(const float* from) { return load<Floats>(from); }
ROVI_INLINE void store_floats(Floats v, float* to) { std::memcpy(to, &v, sizeof v); }

/// GCC makes one instruction of this loop, and several of a conversion between vectors.
template <class Short>
ROVI_INLINE Floats widen(const Short* from) {
  Ints wide;
  for (int i = 0; i < kFloatLanes; ++i) wide[i] = from[i];
  return __builtin_convertvector(wide, Floats);
}
ROVI_INLINE void narrow(Floats v, int16_t* to) {
  const Shorts shorts = __builtin_convertvector(__builtin_convertvector(v, Ints), Shorts);
  std::memcpy(to, &shorts, sizeof shorts);
}

}  // namespace
}  // namespace rovi_floor::kernels
