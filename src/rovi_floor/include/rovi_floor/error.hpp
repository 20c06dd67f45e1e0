#pragma once

#include <stdexcept>
#include <string>
#include <string_view>
#include <vector>

namespace rovi_floor {

/// A frame, a file or a parameter that cannot be used. The message names the cause and the mend.
struct BadInput : std::runtime_error {
  using std::runtime_error::runtime_error;
};

/// A calibration that ran, and whose result cannot be trusted.
struct Refused : std::runtime_error {
  using std::runtime_error::runtime_error;
};

/// printf into a string.
std::string format(const char* pattern, ...) __attribute__((format(printf, 1, 2)));

/// Foreign text made safe to quote in a message: short, and printable ASCII.
std::string printable(std::string_view text);

size_t edit_distance(std::string_view a, std::string_view b);

/// The name in `names` that `word` is most likely a misspelling of.
std::string_view nearest_name(std::string_view word, const std::vector<std::string_view>& names);

}  // namespace rovi_floor
