#include <gtest/gtest.h>

#include <random>

#include "../src/kernels/kernels.hpp"
#include "rovi_floor/calibration/calibration.hpp"
#include "rovi_floor/detector.hpp"

using namespace rovi_floor;

namespace {

TEST(Comparison, BinsAreThePlainIntegerOnesAndEvidenceAgreesOnEveryInstructionSet) {
  constexpr size_t kCells = 5003;
  std::mt19937 random(3);
  const auto table = [&](uint32_t ceiling) {
    Millimetres values(kCells);
    for (auto& value : values) value = random() % 8 ? random() % ceiling : 0;
    return values;
  };
  const Millimetres depth = table(5000), floor = table(5000), t1 = table(1000), t2 = table(3000);
  const Millimetres valid = table(65), slope = table(300), limit = table(9000), way = table(2);
  const Millimetres lifted = table(600), edges = table(2);
  const std::vector<int16_t> height(lifted.begin(), lifted.end()),
      cliff(edges.begin(), edges.end());

  const auto run = [&](const std::string& name) {
    std::vector<Bytes> out(5, Bytes(kCells));
    kernels::named(name).cells->compare({kCells,
                                         depth.data(),
                                         valid.data(),
                                         depth.data(),
                                         height.data(),
                                         cliff.data(),
                                         floor.data(),
                                         t1.data(),
                                         t2.data(),
                                         t1.data(),
                                         slope.data(),
                                         limit.data(),
                                         way.data(),
                                         64,
                                         75,
                                         400,
                                         128,
                                         out[0].data(),
                                         out[1].data(),
                                         out[2].data(),
                                         out[3].data(),
                                         out[4].data()});
    return out;
  };
  const auto baseline = run("baseline");
  for (size_t i = 0; i < kCells; ++i) {
    const int delta = std::max(0, floor[i] - depth[i]);
    const int bin = !depth[i] || !floor[i] ? 0 : delta < t1[i] ? 1 : delta < t2[i] ? 2 : 3;
    ASSERT_EQ(baseline[0][i], bin) << "cell " << i;
    ASSERT_TRUE(!baseline[1][i] || bin == 1) << "cell " << i << " is free";
    if (bin && depth[i] <= limit[i]) {
      ASSERT_EQ(baseline[2][i] >= kernels::kHit, bin >= 2) << "cell " << i;
    }
  }
  for (const std::string& name : instruction_sets()) EXPECT_EQ(run(name), baseline) << name;
}

/// A floor 0.5 m under the camera, with a ramp from 1.2 m, noise, holes, things and pits.
DepthGrid rough_ground(std::mt19937& random, const Intrinsics& lens, int patches) {
  constexpr Shape kShape{53, 30};
  DepthGrid grid{kShape, 8, Millimetres(kShape.cells()), std::vector<uint16_t>(kShape.cells(), 64)};
  for (int i = 0; i < kShape.w * kShape.h; ++i) {
    const float y = lens.ray(i % kShape.w, i / kShape.w).y, down = 0.94f * y + 0.34f;
    const float flat = 2 * down, ramp = (down + 0.07f * (0.94f - 0.34f * y)) / 0.584f;
    const float inverse = patches ? std::max(flat, ramp) : flat;
    grid.depth[i] = inverse > 0.1f ? to_table(1000 / inverse) + random() % 9 : 0;
  }
  for (int patch = 0; patch < patches; ++patch) {
    const int corner = random() % (kShape.h - 5) * kShape.w + random() % (kShape.w - 5);
    const float scale = 0.3f * (random() % 6);
    for (int n = 0; n < 25; ++n) {
      const int i = corner + n / 5 * kShape.w + n % 5;
      grid.depth[i] = to_table(grid.depth[i] * scale);
      grid.valid[i] = grid.depth[i] ? 30 + random() % 35 : 0;
    }
  }
  return grid;
}

TEST(Comparison, TheWholeDetectorAgreesOnEveryInstructionSet) {
  const Intrinsics camera{212, 212, 211.5, 119.5};
  Parameters parameters;
  parameters.max_tilt_deg = 3;
  const auto run = [&](const std::string& name) {
    std::mt19937 random(5);
    Samples samples;
    samples.add(rough_ground(random, camera.binned(8, 8), 0));
    Detector detector(calibrate(samples, {"", camera, {}}, parameters).lut, camera, parameters);
    detector.use_instruction_set(name);
    std::pair<Bytes, std::vector<Vec3>> all;
    for (int frame = 1; frame < 40; ++frame) {
      detector.detect(rough_ground(random, camera.binned(8, 8), frame));
      for (const Bytes* image : {&detector.cells(), &detector.bins(), &detector.mask()}) {
        all.first.insert(all.first.end(), image->begin(), image->end());
      }
      const auto& vertices = detector.scene().vertices;
      all.second.insert(all.second.end(), vertices.begin(), vertices.end());
    }
    return all;
  };
  const auto baseline = run("baseline");
  EXPECT_GT(baseline.second.size(), 1000u);
  for (const std::string& name : instruction_sets()) EXPECT_TRUE(run(name) == baseline) << name;
}

}  // namespace
