// What the fuzzers run, and what the tests replay their findings through.
#pragma once

#include <cstddef>
#include <cstdint>

/// Twelve bytes of layout and parameters, then pixels.
void fuzz_frame(const uint8_t* data, size_t size);

/// The text of a LUT file.
void fuzz_lut(const uint8_t* data, size_t size);
