#pragma once

#include "rovi_floor/calibration/reference.hpp"

namespace rovi_floor {

namespace kernels {
struct CellLoops;
}

/// Follows the ground away from the robot, over ramps and through the sag of reflections, so that
/// each cell is judged against the floor beside it.
class GroundFollower {
 public:
  explicit GroundFollower(Shape shape);

  struct Input {
    const std::vector<int16_t>& height_mm;  ///< Over `floor`.
    const Millimetres& range_mm;
    Plane floor;
  };

  void follow(const Input& input, const Reference& reference, const Parameters& parameters,
              const kernels::CellLoops& loops);

  /// The ground's height over the floor's plane, at each cell.
  const std::vector<int16_t>& height_mm() const { return height_mm_; }
  /// Not 0 where a cell that has sunk is no reflection: at a sharp edge, or very deep.
  const std::vector<int16_t>& cliff() const { return cliff_; }

 private:
  /// The grid as lines of cells at like ranges, the nearest first.
  struct Lines {
    int count, width;
    int first, step, sideways;  ///< The index of a cell is `first + line * step + n * sideways`.
  };

  Lines lines_of(const Input& input, const Reference& reference, const Parameters& p) const;
  void seed(const Lines& lines, const Input& input, const Reference& reference, float max_slope);

  Shape shape_;
  std::vector<int16_t> height_mm_, cliff_;
  std::vector<float> tracks_;
  std::array<std::vector<int16_t>, 6> turned_;  ///< The tables, for a camera on its side.
};

}  // namespace rovi_floor
