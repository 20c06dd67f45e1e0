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
  uint16_t* depth;
  uint16_t* valid;
  int16_t* scratch;  ///< Room for kMaxLanes cells' pixels.
};

/// How well a cell supports an obstacle or a drop.
enum Evidence : uint8_t {
  kNone,
  kTrace,   ///< Half way to faint: it only adds to what its neighbours show.
  kFaint,   ///< Under the threshold, but within the hysteresis.
  kHit,     ///< At or over the threshold.
  kSure,    ///< Over it by more than missing pixels or a reflection could explain.
  kStrong,  ///< Over it by nearly as much again.
};

/// A function `x * ray.x + y * ray.y + z` of a cell's ray.
struct Affine {
  float x, y, z;
};

/// The height of a cell with no depth.
inline constexpr int16_t kNoHeight = INT16_MIN;

/// Places the cells over the floor. Lengths are millimetres; `Reference` and `CellPlaces` explain
/// the tables. `measure` goes as far as the plane, and `level` then takes `ground` into account.
struct Levelling {
  size_t cells;
  const uint16_t *measured, *valid, *own, *floor;
  uint16_t least_valid;  ///< With fewer pixels, a cell does not guide the ground.
  const float *x, *y, *inverse_floor;
  const int16_t* ground;
  Affine tilt;  ///< The change in the floor's inverse depth.
  Affine ahead, left;
  float camera_height, setback, bearings_per_sine;
  uint16_t *depth, *levelled, *range, *bearing;
  int16_t* height;
};

inline constexpr int kSweepFields = 5;
inline constexpr int kNarrowest = kMaxLanes / 2;

/// Lines of at least kNarrowest cells, the nearest first, to follow the ground through.
struct Sweep {
  int lines, width;
  ptrdiff_t step;
  const int16_t* height;
  const uint16_t *range, *tolerance, *sag;
  float max_slope, min_drop, camera_height;
  /// Rows of `width + 2`: two sets of kSweepFields, and two more. The first set starts with the
  /// ground's height, slope, range and age before the nearest line.
  float* tracks;
  int16_t *ground, *cliff;
};

/// In the table `way`, a cell that may be part of a void but makes none. Those with 0 are part of
/// none.
inline constexpr uint16_t kBesideTheWay = 1;

/// A levelled grid against its reference.
struct Comparison {
  size_t cells;
  const uint16_t *depth, *valid, *levelled;
  const int16_t *height, *cliff;
  const uint16_t *floor, *t1, *t2, *t_drop, *slope, *limit, *way;
  uint16_t pixels;  ///< In a cell.
  uint16_t min_overhead, clearance;
  uint16_t hysteresis;  ///< Of 256.
  uint8_t *bins, *free;
  uint8_t *obstacle, *drop, *unseen;  ///< Evidence.
};

struct PixelLoops {
  void (*decode_swapped)(const uint8_t* from, size_t pixels, uint16_t* to);
  void (*decode_metres)(const uint8_t* from, size_t pixels, bool swapped, uint16_t* to);
  void (*reduce)(const Band&);
};

struct CellLoops {
  void (*measure)(const Levelling&);
  void (*follow)(const Sweep&);
  void (*level)(const Levelling&);
  void (*compare)(const Comparison&);
  /// Fills `range` and `bearing`, at least where there is evidence of one of the three kinds.
  void (*locate)(const Levelling&, const uint8_t*, const uint8_t*, const uint8_t*);
};

struct Set {
  const char* name;
  const PixelLoops* pixels;
  const CellLoops* cells;
};

/// One of `instruction_sets()`, or the fastest for no name. Throws BadInput.
Set named(std::string_view name);

}  // namespace rovi_floor::kernels
