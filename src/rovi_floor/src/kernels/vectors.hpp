// The compiler's generic vectors, which become SSE2, AVX2, AVX-512 or NEON.
#pragma once

#include <cstring>
#include <utility>

#include "kernels.hpp"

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

}  // namespace
}  // namespace rovi_floor::kernels
