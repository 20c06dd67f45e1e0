// The loops over every pixel and every cell. They are compiled once for each instruction set, so
// they take plain pointers: an inline library function could leak wider code to the other builds.
#pragma once

#include <cstddef>
#include <cstdint>

namespace rovi_floor::kernels {

inline constexpr int kMaxLanes = 32;

/// One row of cells.
struct Band {
  const uint8_t* pixels;    ///< Native 16-bit millimetres, at any alignment.
  const uint8_t* upcoming;  ///< Memory to fetch meanwhile, of the band's size.
  size_t step;
  int cells, cell_size;
  uint16_t* depth;
  uint16_t* valid;
  int16_t* scratch;  ///< Room for kMaxLanes cells' pixels.
};

/// How well a cell supports an obstacle or a drop.
enum Evidence : uint8_t {
  kNone,
  kTrace,  ///< Half way to faint: it only adds to what its neighbours show.
  kFaint,  ///< Under the threshold, but within the hysteresis.
  kHit,    ///< At or over the threshold.
  kSure,   ///< Over it by more than the cell's missing pixels could explain.
};

/// Takes the tilt out of a grid. Lengths are millimetres; `Reference` explains the tables.
struct Levelling {
  size_t cells;
  const uint16_t* depth;
  const float *x, *y, *inverse_floor;
  float tilt_x, tilt_y, tilt_z;  ///< The change in the floor's inverse depth.
  float camera_height;
  uint16_t* untilted;
  int16_t* height;
};

/// A levelled grid against its reference.
struct Comparison {
  size_t cells;
  const uint16_t *depth, *valid, *untilted;
  const int16_t* height;
  const uint16_t *floor, *t1, *t2, *t_drop, *slope, *limit;
  uint16_t pixels;  ///< In a cell.
  uint16_t min_overhead, clearance;
  uint16_t hysteresis;  ///< Of 256.
  uint8_t *bins, *obstacle, *drop;
};

struct Set {
  const char* name;
  void (*decode_swapped)(const uint8_t* from, size_t pixels, uint16_t* to);
  void (*decode_metres)(const uint8_t* from, size_t pixels, bool swapped, uint16_t* to);
  void (*reduce)(const Band&);
  void (*level)(const Levelling&);
  void (*compare)(const Comparison&);
};

extern const Set baseline, avx2, avx512;

const Set& fastest();

}  // namespace rovi_floor::kernels
