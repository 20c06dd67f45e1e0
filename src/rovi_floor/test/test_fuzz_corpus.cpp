#include <gtest/gtest.h>

#include <filesystem>
#include <fstream>
#include <iterator>
#include <random>

#include "fuzz/targets.hpp"

namespace {

/// Replays the seeds and all that the fuzzers have found, whole and with seeded damage.
void replay(const std::string& folder, void (*target)(const uint8_t*, size_t)) {
  int files = 0;
  for (const auto& entry : std::filesystem::directory_iterator(TEST_DIR "/fuzz/corpus/" + folder)) {
    SCOPED_TRACE(entry.path());
    std::ifstream file(entry.path(), std::ios::binary);
    const std::vector<uint8_t> whole(std::istreambuf_iterator<char>(file), {});
    EXPECT_NO_THROW(target(whole.data(), whole.size()));
    std::mt19937 random(5);
    for (int n = 0; n < 100; ++n) {
      std::vector<uint8_t> damaged = whole;
      damaged[random() % (n % 2 ? whole.size() : std::min<size_t>(whole.size(), 12))] = random();
      if (n % 5 == 0) damaged.resize(random() % whole.size());
      EXPECT_NO_THROW(target(damaged.data(), damaged.size())) << "damage " << n;
    }
    ++files;
  }
  EXPECT_GT(files, 0);
}

TEST(FuzzCorpus, Frames) { replay("frame", fuzz_frame); }
TEST(FuzzCorpus, Luts) { replay("lut", fuzz_lut); }

}  // namespace
