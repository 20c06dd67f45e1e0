// What a Supervisor says of itself.
#include <algorithm>
#include <utility>

#include "rovi_floor/error.hpp"
#include "rovi_floor/node/supervisor.hpp"

namespace rovi_floor {
namespace {

using Phase = CalibrationRunner::Phase;

/// Seldom enough for a memory card.
constexpr double kRememberFirst_s = 60, kRememberEvery_s = 900;

}  // namespace

Supervisor::State Supervisor::state_at(double steady_s) const {
  if (paused_) return State::kPaused;
  const Phase phase = calibration_.phase();
  if (phase == Phase::kNoLut) return State::kBlind;
  if (!last_frame_s_) return phase == Phase::kReady ? State::kStale : State::kCalibrating;
  if (steady_s - *last_frame_s_ > parameters_.stale_after_s) return State::kStale;
  if (is_answering() ? detector_->blind() : valid_fraction_ < parameters_.blind_fraction) {
    return State::kBlind;
  }
  return phase == Phase::kReady && detector_ ? State::kRunning : State::kCalibrating;
}

const char* Supervisor::suppression() const {
  if (!camera_) return camera_fault_;
  return scenes_.starved() ? "no TF at the image's stamp" : nullptr;
}

// Many robots have a base_link and no base_footprint. Then nothing could place our outputs.
bool Supervisor::base_frame_is_disconnected() const {
  const std::string& base = parameters_.base_frame;
  const auto reaches = [&](const std::string& frame) {
    return !frame.empty() && host_.lookup("base_link", frame, 0);
  };
  return (reaches(frame_id_) || reaches(parameters_.odom_frame)) && !reaches(base);
}

const char* Supervisor::name_of(State state) {
  switch (state) {
    case State::kCalibrating:
      return "CALIBRATING";
    case State::kRunning:
      return "RUNNING";
    case State::kStale:
      return "STALE";
    case State::kBlind:
      return "BLIND";
    default:
      return "PAUSED";
  }
}

const char* Supervisor::reason_for(State state, bool suppressed) const {
  if (state == State::kPaused) return "";
  if (calibration_.phase() == Phase::kNoLut) return "no_lut";
  if (!rejection_.empty()) return "frame_refused";
  if (state == State::kStale || !last_frame_s_) return "no_frames";
  if (state == State::kBlind) return "too_little_depth";
  if (base_frame_is_disconnected() || (suppressed && camera_)) return "no_tf";
  if (suppressed) return "no_camera_info";
  if (!calibration_.trouble().empty()) return "calibration_trouble";
  if (mount_is_off()) return "off_mount";
  if (state == State::kCalibrating) return is_answering() ? "still_learning" : "";
  return detector_->too_close() ? "too_close" : "";
}

std::string Supervisor::describe(State state, double steady_s) const {
  if (state == State::kPaused) return "until it is resumed or activated";
  if (calibration_.phase() == Phase::kNoLut) {
    return "without a LUT, as skip_calibration is set; call recalibrate";
  }
  if (!last_frame_s_) {
    return "no depth frame yet";
  }
  if (state == State::kStale) {
    return format("no depth frame for %.1f s", steady_s - *last_frame_s_);
  }
  if (state == State::kBlind) {
    return format("only %.0f%% of the view has depth", 100 * valid_fraction_);
  }
  std::string text;
  if (state == State::kCalibrating) {
    text = format("%.0f%%", 100 * calibration_.progress());
    if (!is_answering()) return text;
    text += ", still learning the floor, and answering from TF's mount: ";
  }

  const Scene& scene = detector_->scene();
  const auto voids = std::count_if(scene.obstacles.begin(), scene.obstacles.end(),
                                   [](const Obstacle& o) { return o.kind == kUnknown; });
  text += format("%zu obstacles, %zu drops, %.0f%% valid, tilt %.1f deg, %.1f Hz",
                 scene.obstacles.size(), scene.drops.size(), 100 * valid_fraction_,
                 angle_between(detector_->floor(), detector_->reference().plane) / kDegree,
                 period_s_ > 0 ? 1 / period_s_ : 0);
  if (voids > 0) text += format("; %td of the obstacles are voids, where no floor is seen", voids);
  if (detector_->too_close()) text += "; something within the least range fills the view";
  if (mount_is_off()) {
    text += format(
        "; the camera is %.0f deg off its mount in TF, and the measured floor is used; "
        "check the mount",
        (detector_->knock() > 0 ? detector_->knock() : mount_error_) / kDegree);
  }
  if (const char* cause = suppression()) {
    text += std::string("; markers suppressed, and obstacles too: ") + cause;
    if (camera_) text += " from '" + printable(frame_id_) + "' to '" + parameters_.base_frame + "'";
  }
  return text;
}

std::optional<Supervisor::Status> Supervisor::poll(double steady_s) {
  constexpr double kRepeat_s = 0.5;
  const State state = state_at(steady_s);
  const bool sees = state == State::kRunning || (state == State::kCalibrating && is_answering());
  const char* suppressed = sees ? suppression() : nullptr;
  if (!sees) {
    save_model_at_s_ = std::max(save_model_at_s_, steady_s + kRememberFirst_s);
  } else if (steady_s >= save_model_at_s_) {
    if (save_model_at_s_ > 0) calibration_.save_camera_model(detector_->model());
    save_model_at_s_ = steady_s + (save_model_at_s_ > 0 ? kRememberEvery_s : kRememberFirst_s);
  }
  const auto key = std::tuple(state, suppressed, calibration_.revision(), mount_is_off());
  const bool changed = key != announced_ || calibration_.trouble() != announced_trouble_;
  if (!changed && steady_s - announced_s_ < kRepeat_s) return std::nullopt;

  Status status{{}, Level::kOk, sees && !suppressed};
  status.state = name_of(state), status.reason = reason_for(state, suppressed);
  status.words = describe(state, steady_s);
  if (state == State::kCalibrating) status.progress = calibration_.progress();
  for (const std::string* part :
       {&std::as_const(rejection_), &calibration_.trouble(), &calibration_.note()}) {
    if (!part->empty()) status.words += "; " + *part;
  }
  status.words += "; LUT " + calibration_.path();
  if (state != State::kRunning || suppressed || !calibration_.trouble().empty() || mount_is_off() ||
      detector_->too_close()) {
    status.level = Level::kWarn;
  }
  if (state != State::kPaused && base_frame_is_disconnected()) {
    status.words += "; TF does not connect '" + parameters_.base_frame +
                    "' to the robot's base_link: launch with base_frame:=base_link, or another "
                    "frame of the robot that is on the floor";
    status.level = Level::kWarn;
  }
  if (sees) {
    status.least_heights = detector_->reference().least_heights();
    status.least_range_m = 1e-3f * detector_->reference().least_range_mm;
  }
  if (state == State::kStale || state == State::kBlind) status.level = Level::kError;
  if (state == State::kPaused) status.level = Level::kOk;
  status.text = status.state + (" " + status.words);
  if (changed && state != State::kCalibrating && state_log_.passes(steady_s)) {
    host_.log(status.level == Level::kOk ? Level::kOk : Level::kWarn, status.text);
  }
  announced_ = key;
  announced_trouble_ = calibration_.trouble();
  announced_s_ = steady_s;
  return status;
}

}  // namespace rovi_floor
