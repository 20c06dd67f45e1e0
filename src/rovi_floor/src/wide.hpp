#pragma once

/// Marks a function whose loops gain from wider vectors than every x86-64 has. The loader picks
/// the build of it that the processor can run. AArch64 always has NEON, and needs no choice.
#if defined(__x86_64__) && defined(__gnu_linux__) && !defined(__clang__) && \
    !defined(ROVI_BASELINE_ONLY)
#define ROVI_WIDE __attribute__((target_clones("avx2", "default")))
#else
#define ROVI_WIDE
#endif
