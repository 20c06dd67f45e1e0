#include "rovi_floor/node/calibration_runner.hpp"

#include <algorithm>
#include <system_error>
#include <utility>

#include "rovi_floor/error.hpp"
#include "rovi_floor/node/mount.hpp"

namespace rovi_floor {

namespace {

/// By more than a mount that was measured with a tape.
bool disagree(Plane a, Plane b) { return !is_near(a, b, 2 * kDegree, 0.03f); }

/// A floor that is off by an amount between these may be a step. A table is higher than that.
constexpr float kLowestStep_m = 0.035f, kHighestStep_m = 0.4f;
/// What is still under the robot after it has driven this far is its floor, whatever TF says.
constexpr float kProvingDrive_m = 1;

}  // namespace

CalibrationRunner::CalibrationRunner(const Host& host, const Parameters& parameters)
    : host_(host), parameters_(parameters), store_(host, parameters.lut_path) {
  LutStore::Loaded stored = store_.load();
  lut_ = std::move(stored.lut);
  reason_ = std::move(stored.failure);
  if (parameters.skip_calibration) {
    phase_ = lut_ ? Phase::kReady : Phase::kNoLut;
    note_ = lut_ ? "loaded the stored LUT" : reason_;
  } else if (lut_) {
    note_ = "checking the stored LUT";
  } else {
    start_calibration(reason_);
  }
}

void CalibrationRunner::save_camera_model(const CameraModel& model) {
  if (!has_lut() || !model.is_learnt()) return;
  Lut camera;
  camera.cell_size_px = cell_size_px_, camera.grid = grid_,
  camera.camera_frame_id = mount_.frame_id;
  camera.model = model;
  store_.save_camera_model(camera);
}

std::optional<int> CalibrationRunner::stored_cell_size(Shape image) const {
  const int size = lut_ ? lut_->cell_size_px : 1;
  return lut_ && Shape{image.w / size, image.h / size} == lut_->grid ? std::optional(size)
                                                                     : std::nullopt;
}

void CalibrationRunner::assume_floor() {
  if (phase_ != Phase::kCalibrating || assumed_ || !mount_.camera || lut_mismatch().empty()) return;
  const auto T = look_up_camera(host_, parameters_.base_frame, mount_.frame_id, 0);
  const auto floor = T ? floor_by_tf(*T) : std::nullopt;
  if (floor) assumed_ = rovi_floor::assume_floor(grid_, cell_size_px_, *floor, mount_, parameters_);
  if (!assumed_) return;
  store_.restore_camera_model(*assumed_);
  ++revision_;
  moved_with_tf_ = false;
}

void CalibrationRunner::confirm_floor() {
  if (std::exchange(at_step_, false)) trouble_.clear();
  step_seen_from_.reset();
}

/// At a step, the floor in view is not the robot's. It counts if TF or the stored LUT bears it out,
/// or if the user or a drive over it does.
bool CalibrationRunner::refuse_if_at_step(Plane floor) {
  const auto T = look_up_camera(host_, parameters_.base_frame, mount_.frame_id, 0);
  if (requested_ || !T || !mount_.camera || !floor_by_tf(*T)) return false;
  const float height_m = 1 / norm(floor), lower_m = height_m - T->translation.z;
  const bool has_stored = lut_ && store_.has_lut();
  const double stored_m = !has_stored ? 0
                          : lut_->targets
                              ? lut_->targets->camera_height_m
                              : 1 / norm(Reference(*lut_, {}, parameters_).learnt_plane);
  if (std::abs(lower_m) < kLowestStep_m || std::abs(height_m - stored_m) < kLowestStep_m ||
      (!has_stored && lower_m < -kHighestStep_m)) {
    return false;
  }
  const auto pose = parameters_.odom_frame.empty()
                        ? std::nullopt
                        : host_.lookup(parameters_.odom_frame, parameters_.base_frame, 0);
  if (!step_seen_from_) step_seen_from_ = pose;
  if (pose && norm(pose->translation - step_seen_from_->translation) > kProvingDrive_m)
    return false;

  trouble_ = format(
      "calibration refused: the floor in view is %.2f m %s than TF puts it%s, as at a step; if it "
      "is the robot's own floor, correct the mount in TF or call recalibrate",
      std::abs(lower_m), lower_m > 0 ? "lower" : "higher",
      has_stored ? ", and disagrees with the stored LUT too" : "");
  if (!std::exchange(at_step_, true)) host_.log(Level::kWarn, trouble_);
  if (lut_mismatch().empty()) note_ = "kept the stored LUT";
  restart(lut_mismatch().empty() ? Phase::kReady : Phase::kCalibrating);
  return true;
}

void CalibrationRunner::restart(Phase phase) {
  if (phase != Phase::kCalibrating && assumed_) assumed_.reset(), ++revision_;
  phase_ = phase;
  samples_ = {};
  elapsed_s_ = 0;
  first_pose_.reset();
}

void CalibrationRunner::start_calibration(std::string reason, bool requested) {
  requested_ = requested;
  reason_ = std::move(reason);
  note_ = "calibrating because " + reason_;
  trouble_.clear();
  at_step_ = false;
  samples_awaiting_intrinsics_.reset();
  saved_ = false;
  host_.log(Level::kOk, note_ + "; keep the robot still on open floor");
  restart(Phase::kCalibrating);
}

bool CalibrationRunner::cancel_calibration() {
  if (phase_ != Phase::kCalibrating || !requested_ || !lut_mismatch().empty()) return false;
  requested_ = false;
  note_ = "kept the old LUT, as the calibration was stopped";
  restart(Phase::kReady);
  return true;
}

/// Why the LUT is not for this camera, or nothing if it is.
std::string CalibrationRunner::lut_mismatch() const {
  if (!lut_) return reason_;
  if (lut_->grid != grid_ || lut_->cell_size_px != cell_size_px_) {
    return format("the LUT's grid is %dx%d cells of %d px and the camera's %dx%d of %d px",
                  lut_->grid.w, lut_->grid.h, lut_->cell_size_px, grid_.w, grid_.h, cell_size_px_);
  }
  if (lut_->camera_frame_id != mount_.frame_id) {
    return "the LUT's frame is '" + printable(lut_->camera_frame_id) + "' and the camera's '" +
           printable(mount_.frame_id) + "'";
  }
  return {};
}

void CalibrationRunner::on_camera_format(const DepthGrid& grid, const std::string& frame_id,
                                         const std::string& change) {
  grid_ = grid.shape;
  cell_size_px_ = grid.cell_size_px;
  mount_.frame_id = frame_id;
  assumed_.reset();
  samples_awaiting_intrinsics_.reset();
  const std::string fault = lut_mismatch();
  if (parameters_.skip_calibration && phase_ != Phase::kCalibrating) {
    phase_ = fault.empty() ? Phase::kReady : Phase::kNoLut;
    note_ = fault.empty() ? "loaded the stored LUT" : fault;
  } else if (!change.empty()) {
    start_calibration(change);
  } else if (phase_ == Phase::kChecking && !fault.empty()) {
    start_calibration(fault);
  }
}

void CalibrationRunner::set_camera(const std::optional<Intrinsics>& camera) {
  mount_.camera = camera;
  assumed_.reset();
  if (camera && samples_awaiting_intrinsics_)
    finish_calibration(*std::exchange(samples_awaiting_intrinsics_, {}));
}

void CalibrationRunner::on_distortion_change() {
  if (samples_awaiting_intrinsics_) return start_calibration("the lens distorts", requested_);
  restart(phase_);
}

double CalibrationRunner::progress() const {
  const double needed =
      phase_ == Phase::kChecking ? parameters_.check_s : parameters_.calibration_s;
  return std::min(elapsed_s_ / needed, 1.0);
}

/// An empty floor looks the same from everywhere, so only odometry shows a smooth drive.
bool CalibrationRunner::robot_has_driven() {
  if (parameters_.odom_frame.empty() || parameters_.calibration_mode != "empty") return false;
  const auto pose = host_.lookup(parameters_.odom_frame, parameters_.base_frame, 0);
  if (!pose) return false;
  if (!first_pose_) first_pose_ = pose;
  return norm(pose->translation - first_pose_->translation) > 0.03f ||
         angle_between(pose->rows[0], first_pose_->rows[0]) > 3 * kDegree;
}

void CalibrationRunner::sample(const DepthGrid& grid, double clock_s) {
  // A gap in the frames, or a clock that jumps either way, adds no time worth the name.
  if (samples_.added() > 0) elapsed_s_ += std::clamp(clock_s - last_clock_s_, 0.0, 1.0);
  last_clock_s_ = clock_s;
  samples_.add(grid);
  // With no LUT to go back to, a moving robot first collects enough frames for a plane.
  const bool enough = samples_.added() >= 3 &&
                      elapsed_s_ >= std::min(parameters_.check_s, parameters_.calibration_s);
  if (phase_ == Phase::kCalibrating && robot_has_driven() && (enough || lut_mismatch().empty())) {
    return refuse("the robot moved, according to its odometry; keep it still", std::move(samples_));
  }
  if (progress() < 1 || samples_.added() < 3) return;
  if (phase_ == Phase::kChecking) return finish_check();
  finish_calibration(std::move(samples_));
}

void CalibrationRunner::finish_check() {
  Reference reference(*lut_, mount_.camera, parameters_);
  double residual_m = residual_against(reference, samples_);
  const auto T = look_up_camera(host_, parameters_.base_frame, mount_.frame_id, 0);
  const auto by_tf = T && reference.open && mount_.camera ? floor_by_tf(*T) : std::nullopt;
  bool kept = residual_m <= parameters_.check_residual_m;
  // A head or a lift may start in another pose. TF is then all there is, and is less exact.
  if (!kept && by_tf && disagree(*by_tf, reference.learnt_plane)) {
    reference.place(*by_tf, *T);
    const double moved_m = residual_against(reference, samples_);
    kept = moved_with_tf_ = moved_m <= 3 * parameters_.check_residual_m;
    if (kept) residual_m = moved_m;
  }
  if (!kept) {
    try {
      mount_.T_base_camera = T;
      if (reference.open && refuse_if_at_step(fit_plane(samples_, mount_, parameters_).plane))
        return;
    } catch (const Refused&) {  // The floor is hidden, which a calibration copes with.
    }
    return start_calibration(format("the floor is %.0f mm from the stored LUT", 1000 * residual_m));
  }
  note_ = format("kept the stored LUT, which is %.1f mm from the floor%s", 1000 * residual_m,
                 moved_with_tf_ ? " where TF has moved it" : "");
  host_.log(Level::kOk, note_);
  restart(Phase::kReady);
}

void CalibrationRunner::finish_calibration(Samples samples) {
  mount_.T_base_camera = look_up_camera(host_, parameters_.base_frame, mount_.frame_id, 0);
  mount_.mobile = !requested_ && first_pose_;
  Calibration result;
  try {
    result = calibrate(samples, mount_, parameters_);
  } catch (const Refused& refusal) {
    return refuse(refusal.what(), std::move(samples));
  }
  if (!result.enclosed && refuse_if_at_step(result.plane)) return;
  if (!requested_ && !saved_ && !fitted_ && lut_mismatch().empty()) {
    if (result.walled_in) {
      return refuse("the floor is walled in, as in a dock; call recalibrate if this is a bin", {});
    }
    const Reference stored(*lut_, mount_.camera, parameters_);
    const auto limit_m = static_cast<float>(parameters_.check_residual_m);
    if (stored.open && is_near(result.plane, stored.learnt_plane, 0.3f * kDegree, limit_m)) {
      note_ = "kept the stored LUT, as things in view had only hidden its floor";
      host_.log(Level::kOk, note_);
      return restart(Phase::kReady);
    }
  }
  note_ = "calibrated because " + reason_;
  trouble_.clear();
  const bool walled_in = result.walled_in;
  adopt(std::move(result));
  if (!mount_.camera) samples_awaiting_intrinsics_ = std::move(samples);
  if (walled_in && !requested_ && store_.has_lut() && !saved_) {
    trouble_ =
        "the LUT is in use but not saved, as the floor is walled in; call recalibrate to save it";
  } else {
    save();
  }
}

void CalibrationRunner::adopt(Calibration result) {
  lut_ = std::move(result.lut);
  ++revision_;
  moved_with_tf_ = fitted_ = at_step_ = false;
  host_.log(Level::kOk, "calibrated: " + summary_of(result));
  warn_of_wrong_mount(result.plane);
  restart(Phase::kReady);
}

void CalibrationRunner::save() {
  try {
    store_.save(*lut_, /*back_up=*/!requested_ && !saved_);
    saved_ = true;
  } catch (const std::system_error& error) {
    trouble_ = std::string("the LUT is in use but not saved: ") + error.what();
    host_.log(Level::kError, trouble_);
  }
}

void CalibrationRunner::warn_of_wrong_mount(Plane floor) const {
  if (!mount_.T_base_camera || !mount_.camera) return;
  const auto by_tf = floor_by_tf(*mount_.T_base_camera);
  if (by_tf && !disagree(*by_tf, floor)) return;
  host_.log(
      Level::kWarn,
      format("TF is off the measured floor by %.3f m and %.1f deg; correct the camera's mount",
             mount_.T_base_camera->translation.z - 1 / norm(floor),
             angle_between(mount_.T_base_camera->rows[2] * -1, floor) / kDegree));
}

void CalibrationRunner::refuse(const std::string& cause, Samples samples) {
  trouble_ = "calibration refused: " + cause;
  if (lut_mismatch().empty() && !(fitted_ && samples.added() > 0)) {
    note_ = "kept the old LUT";
    host_.log(Level::kWarn, trouble_ + "; the old LUT stays");
    return restart(Phase::kReady);
  }
  try {
    mount_.T_base_camera = look_up_camera(host_, parameters_.base_frame, mount_.frame_id, 0);
    Calibration plane = fit_plane(samples, mount_, parameters_);
    if (refuse_if_at_step(plane.plane)) return;
    // The floor has only just come into view, so the next try may well pass.
    if (std::exchange(floor_was_hidden_, false) && !robot_has_driven())
      return restart(Phase::kCalibrating);
    adopt(std::move(plane));
    fitted_ = true;
    if (!mount_.camera) samples_awaiting_intrinsics_ = std::move(samples);
    note_ = "running from a fitted plane, which is not saved; recalibrate on open floor";
    host_.log(Level::kWarn, trouble_ + "; " + note_);
  } catch (const Refused&) {
    if (lut_mismatch().empty()) return restart(Phase::kReady);
    floor_was_hidden_ = true;
    if (refusals_.passes(last_clock_s_)) host_.log(Level::kWarn, trouble_ + "; trying again");
    restart(Phase::kCalibrating);
  }
}

}  // namespace rovi_floor
