#include <gtest/gtest.h>

#include <random>

#include "../src/detection/cell_rules.hpp"
#include "../src/detection/ground_filter.hpp"
#include "../src/kernels/kernels.hpp"
#include "rovi_floor/calibration/calibration.hpp"
#include "rovi_floor/detector.hpp"

using namespace rovi_floor;

namespace {

std::vector<float> drawn(std::mt19937& random, size_t count, float low, float high) {
  std::vector<float> values(count);
  for (float& value : values) value = std::uniform_real_distribution(low, high)(random);
  return values;
}

TEST(Comparison, EveryInstructionSetJudgesCellsAsThePlainRulesDo) {
  constexpr int kCells = 5003;
  std::mt19937 random(3);
  const auto table = [&](uint32_t ceiling) {
    Millimetres values(kCells);
    for (auto& value : values) value = random() % 8 ? random() % ceiling : 0;
    return values;
  };
  const Millimetres depth = table(5000), floor = table(5000), valid = table(65), none(kCells);
  const Millimetres limit = table(9000), void_limit = table(4000);
  const auto excess = drawn(random, kCells, -200, 200), tolerance = drawn(random, kCells, 20, 60);
  const auto noise = drawn(random, kCells, 1, 12), inverse = drawn(random, kCells, 2e-4f, 2e-3f);
  const std::vector<float> zeros(kCells), tall(kCells, 150), highest(kCells, 50);

  for (const std::string& name : instruction_sets()) {
    Millimetres kept = depth;
    std::vector<Bytes> out(5, Bytes(kCells));
    kernels::Cells c{};
    c.count = kCells, c.next_in_line = 1, c.next_in_track = 50;
    c.measured = none.data(), c.depth = kept.data(), c.valid = valid.data(), c.floor = floor.data();
    c.limit = limit.data(), c.void_limit = void_limit.data(), c.inverse_floor = inverse.data();
    c.x = c.y = c.ground = zeros.data(), c.excess = excess.data(),
    c.noise = c.reflection_error = noise.data();
    c.tolerance = c.drop_threshold = tolerance.data(), c.tall = tall.data(),
    c.highest_floor = highest.data();
    c.per_pixel = 1.0f / 64, c.camera_height = 512, c.clearance = 120, c.least_range = 600;
    c.noise_sigmas = 5, c.keep = 0.5f, c.half_cell = 0.01f;
    c.bins = out[0].data(), c.free = out[1].data(), c.gap = out[2].data();
    c.obstacle = out[3].data(), c.drop = out[4].data();
    kernels::named(name).cells->judge(c);

    for (int i = 0; i < kCells; ++i) {
      const float floor_depth = 1 / inverse[i];
      const rules::Verdict verdict =
          rules::judge({1.0f * depth[i], valid[i] / 64.0f, excess[i], floor_depth,
                        floor_depth * inverse[i], 1.0f * limit[i], 1.0f * void_limit[i],
                        tolerance[i], 50, tolerance[i], noise[i], noise[i], floor[i] > 0},
                       {512, 120, 600, 5, 0.5f, 0.01f});
      const int bin = !depth[i] || !floor[i]     ? 0
                      : excess[i] < tolerance[i] ? 1
                      : excess[i] < 150          ? 2
                                                 : 3;
      const std::array<int, 5> plain{bin, verdict.free, verdict.gap, verdict.obstacle,
                                     verdict.drop};
      for (size_t n = 0; n < plain.size(); ++n) ASSERT_EQ(out[n][i], plain[n]) << name << ' ' << i;
    }
  }
}

TEST(Comparison, EveryInstructionSetFollowsTheGroundAsThePlainFilterDoes) {
  constexpr int kWidth = 203, kStride = kWidth + 2;
  std::mt19937 random(4);
  std::vector<float> before;
  for (const auto& [low, high] :
       {std::pair{-8.0f, 8.0f}, {-0.1f, 0.1f}, {900, 1000}, {1, 9}, {0, 5}}) {
    for (const float value : drawn(random, kStride, low, high)) before.push_back(value);
  }
  for (int n = 0; n < kStride; ++n) before.push_back(random() % 3);
  const auto height = drawn(random, kWidth, -150, 150), range = drawn(random, kWidth, 950, 1100);
  const auto noise = drawn(random, kWidth, 1, 5);
  const std::vector<float> tolerance(kWidth, 60);  // So that the ground counts as level.
  const auto track = [&](int n) {
    const float* at = &before[n + 1];
    return rules::Track{at[0],           at[kStride],     at[2 * kStride],
                        at[3 * kStride], at[4 * kStride], at[5 * kStride]};
  };
  for (const std::string& name : instruction_sets()) {
    std::vector<float> after(before.size()), ground(kWidth), excess(kWidth), unevenness(kWidth);
    std::vector<int> met(kWidth);
    kernels::named(name).cells->follow(
        {kWidth, kStride, height.data(), range.data(), tolerance.data(), tolerance.data(),
         noise.data(), noise.data(), 0.1f, 0.02f, &before[1], &after[1], ground.data(),
         excess.data(), unevenness.data(), met.data()});
    for (int n = 0; n < kWidth; ++n) {
      const rules::Step step =
          rules::follow(track(n - 1), track(n), track(n + 1),
                        {height[n], range[n], true, 60, 60, noise[n], noise[n]}, 0.1f);
      ASSERT_EQ(std::tuple(after[n + 1], after[kStride + n + 1], ground[n], excess[n]),
                std::tuple(step.track.height, step.track.slope, step.ground, step.excess))
          << name << ' ' << n;
    }
  }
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
