#include "rovi_floor/supervisor.hpp"

#include <algorithm>
#include <iterator>
#include <utility>

#include "rovi_floor/error.hpp"

namespace rovi_floor {

using Phase = LutKeeper::Phase;

Supervisor::Supervisor(Host host, const Parameters& parameters)
    : host_(std::move(host)),
      parameters_((parameters.check(), parameters)),
      keeper_(host_, parameters_) {}

void Supervisor::set_parameters(const Parameters& parameters) {
  parameters.check();
  parameters_ = parameters;
  if (detector_) detector_->configure(camera_, parameters_);
}

std::string Supervisor::recalibrate() {
  const bool again = keeper_.phase() == Phase::kCalibrating;
  keeper_.start_calibration("it was requested");
  scenes_.clear();
  return format("calibration %s; keep the robot still for %g s", again ? "restarted" : "started",
                parameters_.calibration_s);
}

const Detector* Supervisor::on_frame(const Frame& frame, const std::string& frame_id,
                                     int64_t stamp_ns, double clock_s, double steady_s) {
  const DepthGrid* grid = nullptr;
  try {
    if (stamp_ns < 0 || stamp_ns / 1'000'000'000 > INT32_MAX) {
      throw BadInput("its stamp is not a valid time");
    }
    grid = &reducer_.reduce(frame, parameters_.cell_size_px);
  } catch (const BadInput& error) {
    reject(error.what(), steady_s);
    return nullptr;
  }
  rejection_.clear();
  if (last_frame_s_) {
    period_s_ += (steady_s - *last_frame_s_ - period_s_) * (period_s_ > 0 ? 0.1 : 1.0);
  }
  last_frame_s_ = steady_s;
  follow_format(frame, *grid, frame_id);
  follow_camera_info();
  follow_stamp(stamp_ns);

  if (keeper_.phase() != Phase::kReady) {
    valid_fraction_ = grid->valid_fraction();
    if (keeper_.phase() != Phase::kWithout && valid_fraction_ >= parameters_.blind_fraction) {
      keeper_.sample(*grid, clock_s);
    }
    if (keeper_.phase() != Phase::kReady) return nullptr;
  }
  if (!detector_ || detector_revision_ != keeper_.revision()) {
    const uint32_t first_id = detector_ ? detector_->next_id() : 1;
    detector_.emplace(keeper_.lut(), camera_, parameters_, first_id);
    detector_revision_ = keeper_.revision();
  }
  detector_->detect(*grid);
  valid_fraction_ = detector_->valid_fraction();
  if (camera_ && !detector_->blind()) scenes_.push(detector_->scene(), stamp_ns, steady_s);
  return &*detector_;
}

void Supervisor::reject(const std::string& cause, double steady_s) {
  rejection_ = "frame refused: " + cause;
  // Each kind of fault has its own throttle, whatever numbers and names it quotes.
  std::string kind;
  const size_t quote = cause.find('\'');
  std::copy_if(cause.begin(), quote == cause.npos ? cause.end() : cause.begin() + quote,
               std::back_inserter(kind), [](char c) { return c < '0' || c > '9'; });
  if (errors_.try_emplace(kind, 5.0).first->second.passes(steady_s)) {
    host_.log(Level::kError, rejection_);
  }
}

void Supervisor::follow_format(const Frame& frame, const DepthGrid& grid,
                               const std::string& frame_id) {
  const Shape image{static_cast<int>(frame.width), static_cast<int>(frame.height)};
  if (image == image_ && grid.cell_size_px == cell_size_px_ && frame_id == frame_id_) return;
  std::string change;
  if (image_.cells() == 0) {
    // The first frame changes nothing.
  } else if (image != image_) {
    change =
        format("the resolution changed from %dx%d to %dx%d", image_.w, image_.h, image.w, image.h);
  } else if (frame_id != frame_id_) {
    change = "the camera's frame changed to '" + printable(frame_id) + "'";
  } else {
    change = format("cell_size_px changed to %d", grid.cell_size_px);
  }
  image_ = image;
  cell_size_px_ = grid.cell_size_px;
  frame_id_ = frame_id;
  scenes_.clear();
  keeper_.meet_camera(grid, frame_id, change);
}

// The latest camera_info counts, whatever its stamp: many drivers send it once, or out of step.
void Supervisor::follow_camera_info() {
  if (!info_) return;
  camera_fault_ = info_->fault(image_.w, image_.h);
  const auto camera = camera_fault_ ? std::nullopt : std::optional(info_->intrinsics());
  if (camera == camera_) return;
  camera_ = camera;
  keeper_.set_camera(camera_);
  if (detector_) detector_->configure(camera_, parameters_);
}

void Supervisor::follow_stamp(int64_t stamp_ns) {
  constexpr int64_t kJitter_ns = 100'000'000;
  if (stamp_ns < last_stamp_ns_ - kJitter_ns) {
    scenes_.clear();
    host_.forget_transforms();
  }
  last_stamp_ns_ = stamp_ns;
}

std::optional<Intrinsics> Supervisor::grid_lens() const {
  return camera_ ? std::optional(camera_->binned(cell_size_px_, cell_size_px_)) : std::nullopt;
}

const Scene* Supervisor::next_scene(double steady_s) {
  return scenes_.pop(host_, frame_id_, parameters_, steady_s);
}

Supervisor::State Supervisor::state_at(double steady_s) const {
  const Phase phase = keeper_.phase();
  if (phase == Phase::kWithout) return State::kBlind;
  if (!last_frame_s_) return phase == Phase::kReady ? State::kStale : State::kCalibrating;
  if (steady_s - *last_frame_s_ > parameters_.stale_after_s) return State::kStale;
  if (valid_fraction_ < parameters_.blind_fraction) return State::kBlind;
  return phase == Phase::kReady ? State::kRunning : State::kCalibrating;
}

const char* Supervisor::suppression() const {
  if (!camera_) return camera_fault_;
  return scenes_.starved() ? "no TF at the image's stamp" : nullptr;
}

std::string Supervisor::describe(State state, double steady_s) const {
  if (keeper_.phase() == Phase::kWithout) {
    return "BLIND without a LUT, as skip_calibration is set; call recalibrate";
  }
  if (!last_frame_s_) {
    return state == State::kStale ? "STALE no depth frame yet" : "CALIBRATING no depth frame yet";
  }
  if (state == State::kStale) {
    return format("STALE no depth frame for %.1f s", steady_s - *last_frame_s_);
  }
  if (state == State::kBlind) {
    return format("BLIND only %.0f%% of the view has depth", 100 * valid_fraction_);
  }
  if (state == State::kCalibrating) return format("CALIBRATING %.0f%%", 100 * keeper_.progress());

  const Scene& scene = detector_->scene();
  std::string text =
      format("RUNNING %zu obstacles, %zu drops, %.0f%% valid, tilt %.1f deg, %.1f Hz",
             scene.obstacles.size(), scene.drops.size(), 100 * valid_fraction_,
             angle_between(detector_->floor(), detector_->reference().plane) / kDegree,
             period_s_ > 0 ? 1 / period_s_ : 0);
  if (const char* cause = suppression()) {
    text += std::string("; markers suppressed, and obstacles too: ") + cause;
    if (camera_) text += " from '" + printable(frame_id_) + "' to '" + parameters_.base_frame + "'";
  }
  return text;
}

std::optional<Supervisor::Status> Supervisor::poll(double steady_s) {
  constexpr double kRepeat_s = 0.5;
  const State state = state_at(steady_s);
  const char* suppressed = state == State::kRunning ? suppression() : nullptr;
  const auto key = std::tuple(state, suppressed, keeper_.revision());
  const bool changed = key != announced_ || keeper_.trouble() != announced_trouble_;
  if (!changed && steady_s - announced_s_ < kRepeat_s) return std::nullopt;

  Status status{describe(state, steady_s), Level::kOk, state == State::kRunning && !suppressed};
  for (const std::string* part :
       {&std::as_const(rejection_), &keeper_.trouble(), &keeper_.note()}) {
    if (!part->empty()) status.text += "; " + *part;
  }
  status.text += "; LUT " + keeper_.path();
  if (!status.outlines_flow || !keeper_.trouble().empty()) status.level = Level::kWarn;
  if (state == State::kStale || state == State::kBlind) status.level = Level::kError;
  if (changed && state != State::kCalibrating && state_log_.passes(steady_s)) {
    host_.log(status.level == Level::kOk ? Level::kOk : Level::kWarn, status.text);
  }
  announced_ = key;
  announced_trouble_ = keeper_.trouble();
  announced_s_ = steady_s;
  return status;
}

}  // namespace rovi_floor
