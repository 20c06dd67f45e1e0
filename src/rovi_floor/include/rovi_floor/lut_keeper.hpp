#pragma once

#include "rovi_floor/calibration.hpp"
#include "rovi_floor/host.hpp"

namespace rovi_floor {

/// The life of a node's LUT: loading, the start-up check, calibrating, refusing and saving.
class LutKeeper {
 public:
  enum class Phase {
    kChecking,
    kCalibrating,
    kReady,
    kWithout,  ///< No LUT fits the camera, and only a request may start a calibration.
  };

  /// Loads the stored LUT. Both arguments must outlive the keeper.
  LutKeeper(const Host& host, const Parameters& parameters);

  /// Starts over, for a reason that completes "calibrating because ...".
  void start_calibration(std::string reason);

  /// Call before the first frame, and when the camera's format changes; `change` says how.
  void meet_camera(const DepthGrid& grid, const std::string& frame_id, const std::string& change);

  /// Call when the intrinsics come, go or change.
  void set_camera(const std::optional<Intrinsics>& camera);

  /// Takes a frame while checking or calibrating. `clock_s` is the node's own time.
  void sample(const DepthGrid& grid, double clock_s);

  Phase phase() const { return phase_; }
  const Lut& lut() const { return *lut_; }    ///< While the phase is kReady.
  int revision() const { return revision_; }  ///< Changes with the LUT.
  const std::string& path() const { return path_; }
  double progress() const;
  const std::string& note() const { return note_; }        ///< What is going on, or went on last.
  const std::string& trouble() const { return trouble_; }  ///< What a user should mend, or empty.

 private:
  void load();
  void restart(Phase phase);
  std::string misfit() const;
  bool robot_has_driven();
  void finish_check();
  void finish_calibration(Samples samples);
  void warn_of_wrong_mount(Plane floor) const;
  void refuse(const std::string& cause);

  const Host& host_;
  const Parameters& parameters_;
  std::string path_, reason_, note_, trouble_;
  Phase phase_ = Phase::kChecking;
  std::optional<Lut> lut_;
  int revision_ = 0;

  Mount mount_;
  Shape grid_;
  int cell_size_px_ = 0;
  Samples samples_;
  std::optional<Samples> solved_without_lens_;  ///< To solve again when camera_info comes.
  double elapsed_s_ = 0, last_clock_s_ = 0;
  std::optional<Transform> first_pose_;
  Throttle refusals_{5.0};
};

}  // namespace rovi_floor
