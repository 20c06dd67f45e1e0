#pragma once

#include "rovi_floor/node/calibration_runner.hpp"

namespace rovi_floor {

/// `CalibrationRunner` under its released names.
class LutKeeper : public CalibrationRunner {
 public:
  using CalibrationRunner::CalibrationRunner;

  void meet_camera(const DepthGrid& grid, const std::string& frame_id, const std::string& change) {
    on_camera_format(grid, frame_id, change);
  }
  void meet_lens() { on_distortion_change(); }
};

}  // namespace rovi_floor
