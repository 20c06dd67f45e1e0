#pragma once

#include <functional>
#include <optional>
#include <string>

#include "rovi_floor/geometry.hpp"

namespace rovi_floor {

/// The values are those of diagnostic_msgs/DiagnosticStatus.
enum class Level : uint8_t { kOk = 0, kWarn = 1, kError = 2 };

/// What the core needs from the node that carries it.
struct Host {
  /// T_target_source at a stamp, or the latest for 0. Empty if TF lacks it; it never waits.
  std::function<std::optional<Transform>(const std::string& target, const std::string& source,
                                         int64_t stamp_ns)>
      lookup;
  /// Time went backwards, so what TF has stored lies in the future.
  std::function<void()> forget_transforms;
  /// The core throttles what may repeat.
  std::function<void(Level, const std::string&)> log;
};

/// Lets one thing in a period pass.
class Throttle {
 public:
  explicit Throttle(double period_s) : period_s_(period_s) {}

  bool passes(double now_s) {
    if (now_s - last_s_ < period_s_) return false;
    last_s_ = now_s;
    return true;
  }

 private:
  double period_s_, last_s_ = -INFINITY;
};

}  // namespace rovi_floor
