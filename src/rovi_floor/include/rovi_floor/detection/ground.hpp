#pragma once

#include "rovi_floor/calibration/reference.hpp"
#include "rovi_floor/detection/lines.hpp"

namespace rovi_floor {

namespace kernels {
struct CellLoops;
}

/// Runs the ground filter away from the robot, line by line, so that each cell is judged against
/// the floor beside it: over ramps, depth bias and reflections.
class GroundFollower {
 public:
  explicit GroundFollower(Shape shape);

  /// Lengths are millimetres.
  struct Input {
    const std::vector<float>& height;  ///< Over `floor`.
    const std::vector<float>& range;   ///< Negative where a cell may not guide the ground.
    Plane floor;
    Plane nearest_ground;  ///< The nearest ground in view: `floor`, or a ramp whose foot is under
                           ///< the view.
  };

  void follow(const Input& input, const Reference& reference, const Parameters& parameters,
              const kernels::CellLoops& loops);

  /// Those that may see ground in range.
  const Lines& lines() const { return lines_; }
  /// The ground's height over the floor's plane at each cell, as the cells before it foretold.
  const std::vector<float>& ground() const { return ground_; }
  /// How far each cell lies over the ground, or under it if negative.
  const std::vector<float>& excess() const { return excess_; }

 private:
  void start_tracks(const Input& input, const Reference& reference, float max_slope);

  Shape shape_;
  Lines lines_;
  std::vector<float> ground_, excess_;
  std::vector<float> before_, after_;  ///< The tracks, as a kernels::Line lays them out.
  std::vector<float> gathered_;        ///< One line of each table, for a camera on its side.
  std::vector<float> unevenness_;
  std::vector<int> met_;
};

}  // namespace rovi_floor
