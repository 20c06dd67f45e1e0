#pragma once

#include "rovi_floor/calibration/calibration.hpp"
#include "rovi_floor/node/host.hpp"
#include "rovi_floor/node/lut_store.hpp"

namespace rovi_floor {

/// Decides which LUT a node runs on: it checks the stored one at start-up, and runs calibrations.
class CalibrationRunner {
 public:
  enum class Phase {
    kChecking,
    kCalibrating,
    kReady,
    kNoLut,             ///< No LUT fits the camera, and only a request may start a calibration.
    kWithout = kNoLut,  ///< Its released name.
  };

  /// Loads the stored LUT. Both arguments must outlive the runner.
  CalibrationRunner(const Host& host, const Parameters& parameters);

  /// Starts over, for a reason that completes "calibrating because ...". Unless it was requested,
  /// only open floor replaces the stored LUT.
  void start_calibration(std::string reason, bool requested = false);

  /// Whether a requested calibration was under way, and has given way to the old LUT.
  bool cancel_calibration();

  /// Call before the first frame, and when the camera's format changes; `change` says how.
  void on_camera_format(const DepthGrid& grid, const std::string& frame_id,
                        const std::string& change);

  /// Call when the intrinsics come, go or change.
  void set_camera(const std::optional<Intrinsics>& camera);

  /// Call when the frames change their geometry, which outdates those taken so far.
  void on_distortion_change();

  /// Call before `set_camera` if the new intrinsics are for frames of another size.
  void forget_samples() { samples_awaiting_intrinsics_.reset(); }

  /// Starts from TF's mount, if there is one and no LUT fits. Call it before `sample`.
  void assume_floor();

  /// Call when a frame shows the floor where `lut` has it.
  void confirm_floor();

  /// Stores what has been learnt of the camera, for the next start.
  void save_camera_model(const CameraModel& model);

  /// The cell size of the stored LUT, if that was made from images of this size.
  std::optional<int> stored_cell_size(Shape image) const;

  /// Takes a frame while checking or calibrating. `clock_s` is the node's own time.
  void sample(const DepthGrid& grid, double clock_s);

  Phase phase() const { return phase_; }
  /// Nothing is calibrated yet, and the floor is taken to be where TF puts it.
  bool is_assumed() const { return assumed_.has_value(); }
  bool has_lut() const { return phase_ == Phase::kReady || is_assumed(); }
  const Lut& lut() const { return assumed_ ? *assumed_ : *lut_; }  ///< While it has one.
  int revision() const { return revision_; }                       ///< Changes with the LUT.
  /// The camera is not where the LUT was made, but TF knows where it is.
  bool moved_with_tf() const { return moved_with_tf_; }
  const std::string& path() const { return store_.path(); }
  double progress() const;
  const std::string& note() const { return note_; }        ///< What is going on, or went on last.
  const std::string& trouble() const { return trouble_; }  ///< What a user should mend, or empty.

 private:
  void restart(Phase phase);
  std::string lut_mismatch() const;
  bool robot_has_driven();
  bool refuse_if_at_step(Plane floor);
  void finish_check();
  void finish_calibration(Samples samples);
  void adopt(Calibration result);
  void save();
  void warn_of_wrong_mount(Plane floor) const;
  void refuse(const std::string& cause, Samples samples);

  const Host& host_;
  const Parameters& parameters_;
  LutStore store_;
  std::string reason_, note_, trouble_;
  Phase phase_ = Phase::kChecking;
  std::optional<Lut> lut_, assumed_;
  int revision_ = 0;
  bool requested_ = false, moved_with_tf_ = false;
  bool floor_was_hidden_ = false;
  bool fitted_ = false;  ///< The LUT is a plane that stands in for a refused calibration.
  bool saved_ = false;   ///< The last calibration replaced the stored LUT.

  Mount mount_;
  Shape grid_;
  int cell_size_px_ = 0;
  Samples samples_;
  std::optional<Samples> samples_awaiting_intrinsics_;  ///< To solve again when camera_info comes.
  double elapsed_s_ = 0, last_clock_s_ = 0;
  std::optional<Transform> first_pose_;
  bool at_step_ = false;
  std::optional<Transform> step_seen_from_;  ///< By odometry, where the floor first was at odds.
  Throttle refusals_{5.0};
};

}  // namespace rovi_floor
