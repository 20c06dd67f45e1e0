#include <gtest/gtest.h>

#include <random>

#include "../src/kernels/kernels.hpp"
#include "rovi_floor/grid.hpp"

using namespace rovi_floor;

namespace {

// Nothing else runs the narrower builds of this kernel on a processor that has the widest.
TEST(Comparison, BinsAreThePlainIntegerOnesAndEvidenceAgreesOnEveryInstructionSet) {
  constexpr size_t kCells = 5003;
  std::mt19937 random(3);
  const auto table = [&](uint32_t ceiling) {
    Millimetres values(kCells);
    for (auto& value : values) value = random() % 8 ? random() % ceiling : 0;
    return values;
  };
  const Millimetres depth = table(5000), floor = table(5000), t1 = table(1000), t2 = table(3000);
  const Millimetres valid = table(65), slope = table(300), limit = table(9000);
  const std::vector<float> zero(kCells), inverse(kCells, 2e-4f);

  const auto run = [&](const kernels::Set& set) {
    Millimetres untilted(kCells);
    std::vector<int16_t> height(kCells);
    std::vector<Bytes> out(3, Bytes(kCells));
    set.level({kCells, depth.data(), zero.data(), zero.data(), inverse.data(), 0, 0, 0, 500,
               untilted.data(), height.data()});
    set.compare({kCells, depth.data(), valid.data(), untilted.data(), height.data(), floor.data(),
                 t1.data(), t2.data(), t1.data(), slope.data(), limit.data(), 64, 75, 400, 128,
                 out[0].data(), out[1].data(), out[2].data()});
    return out;
  };
  const auto baseline = run(kernels::baseline);
  for (size_t i = 0; i < kCells; ++i) {
    const int delta = std::max(0, floor[i] - depth[i]);
    const int bin = !depth[i] || !floor[i] ? 0 : delta < t1[i] ? 1 : delta < t2[i] ? 2 : 3;
    ASSERT_EQ(baseline[0][i], bin) << "cell " << i;
    if (bin && depth[i] <= limit[i]) {
      ASSERT_EQ(baseline[1][i] >= kernels::kHit, bin >= 2) << "cell " << i;
    }
  }
  EXPECT_EQ(run(kernels::fastest()), baseline);
#ifdef __x86_64__
  if (__builtin_cpu_supports("avx2")) {
    EXPECT_EQ(run(kernels::avx2), baseline);
  }
#endif
}

}  // namespace
