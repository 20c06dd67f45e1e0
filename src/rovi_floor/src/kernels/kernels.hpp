// The loops over every pixel and every cell. They are compiled once for each instruction set, so
// they take plain pointers: an inline library function could leak wider code to the other builds.
#pragma once

#include <cstddef>
#include <cstdint>
#include <string_view>

namespace rovi_floor::kernels {

inline constexpr int kMaxLanes = 32;

/// One row of cells.
struct Band {
  const uint8_t* pixels;    ///< Native 16-bit millimetres, at any alignment.
  const uint8_t* upcoming;  ///< Memory to fetch meanwhile, of the band's size.
  size_t step;
  int cells, cell_size;
  uint16_t nearest;  ///< The least valid depth; at least 1.
  bool quick;        ///< As `Reducer` has it.
  uint16_t* depth;
  uint16_t* valid;
  int16_t* scratch;  ///< Room for kMaxLanes cells' pixels.
};

/// A function `x * ray.x + y * ray.y + z` of a cell's ray.
struct Affine {
  float x, y, z;
};

/// One frame's tables, a value for each cell. Lengths are millimetres. `Reference`, `CellPlaces`
/// and `rules::Cell` explain them.
struct Cells {
  int count;
  int next_in_line, next_in_track;  ///< Positive steps of the index.
  const uint16_t *measured, *valid;
  const uint16_t *over_robot, *floor, *limit, *void_limit;
  const float *x, *y, *inverse_floor;
  const float *tolerance, *tall, *highest_floor, *drop_threshold, *noise, *reflection_error;

  Affine tilt;  ///< The change in the floor's inverse depth.
  Affine ahead, left;
  float per_pixel;  ///< The share of a cell's usual pixels that one is.
  float camera_height, clearance, least_range, noise_sigmas, keep, half_cell, cell_angle;
  float setback, bearings_per_sine;

  uint16_t *depth, *range, *bearing;
  float* height;       ///< Over the plane.
  float* guide_range;  ///< Along the floor; negative if the cell has too few pixels to guide.
  const float *ground, *excess;
  uint8_t *bins, *free, *obstacle, *drop, *gap;
};

inline constexpr int kTrackFields = 6;

/// One line of cells, and the tracks before and after it. Those are kTrackFields rows of `stride`,
/// in the order of `rules::Track`, with one more track at each end.
struct Line {
  int width, stride;
  const float *height, *range, *tolerance, *drop_threshold, *noise, *reflection_error;
  float max_slope, cell_angle;
  const float* before;
  float *after, *ground, *excess;
  float* unevenness;  ///< Both are room for `width` values.
  int* met;
};

struct PixelLoops {
  void (*decode_swapped)(const uint8_t* from, size_t pixels, uint16_t* to);
  void (*decode_metres)(const uint8_t* from, size_t pixels, bool swapped, uint16_t* to);
  void (*reduce)(const Band&);
};

struct CellLoops {
  void (*measure)(const Cells&);  ///< Fills `depth`, `height` and `guide_range`.
  void (*follow)(const Line&);
  void (*judge)(const Cells&);   ///< Fills the last five, and zeroes the depth of mixed cells.
  void (*locate)(const Cells&);  ///< Fills `range` and `bearing`.
};

struct Set {
  const char* name;
  const PixelLoops* pixels;
  const CellLoops* cells;
};

/// One of `instruction_sets()`, or the fastest for no name. Throws BadInput.
Set named(std::string_view name);

}  // namespace rovi_floor::kernels
