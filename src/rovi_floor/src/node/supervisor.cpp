#include "rovi_floor/node/supervisor.hpp"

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
  keeper_.start_calibration("it was requested", true);
  scenes_.clear();
  return format("calibration %s; keep the robot still for %g s", again ? "restarted" : "started",
                parameters_.calibration_s);
}

const DepthGrid& Supervisor::reduce(const Frame& frame, int64_t stamp_ns) {
  if (stamp_ns < 0 || stamp_ns / 1'000'000'000 > INT32_MAX) {
    throw BadInput("its stamp is not a valid time");
  }
  check_frame(frame, parameters_.cell_size_px);
  follow_camera_info({static_cast<int>(frame.width), static_cast<int>(frame.height)});
  const DepthGrid& grid = reducer_.reduce(rectifier_ ? rectifier_->rectify(frame) : frame,
                                          parameters_.cell_size_px, parameters_.min_range_m);
  // Some drivers stamp nothing, so it takes the same stamp and the same depths.
  if (stamp_ns == last_stamp_ns_ && grid.depth == last_depth_) {
    throw BadInput("it repeats the frame before it, stamp and all; restart the driver");
  }
  last_depth_ = grid.depth;
  return grid;
}

const Detector* Supervisor::on_frame(const Frame& frame, const std::string& frame_id,
                                     int64_t stamp_ns, double clock_s, double steady_s) {
  const DepthGrid* grid = nullptr;
  try {
    grid = &reduce(frame, stamp_ns);
  } catch (const BadInput& error) {
    reject(error.what(), steady_s);
    return nullptr;
  }
  rejection_.clear();
  if (last_frame_s_) {
    period_s_ += (steady_s - *last_frame_s_ - period_s_) * (period_s_ > 0 ? 0.1 : 1.0);
  }
  last_frame_s_ = steady_s;
  // ROS 1 wrote a slash before a frame's name, which tf2 refuses.
  follow_format(frame, *grid, std::string_view(frame_id).substr(frame_id.rfind('/', 0) == 0));
  follow_stamp(stamp_ns);

  if (keeper_.phase() != Phase::kReady) {
    valid_fraction_ = grid->valid_fraction();
    if (keeper_.phase() != Phase::kWithout && valid_fraction_ >= parameters_.blind_fraction) {
      keeper_.sample(*grid, clock_s);
    }
    if (keeper_.phase() != Phase::kReady) return nullptr;
  }
  detect(*grid, stamp_ns, steady_s);
  return &*detector_;
}

void Supervisor::detect(const DepthGrid& grid, int64_t stamp_ns, double steady_s) {
  if (!detector_ || detector_revision_ != keeper_.revision()) {
    const uint32_t first_id = detector_ ? detector_->next_id() : 1;
    detector_.emplace(keeper_.lut(), camera_, parameters_, first_id);
    detector_revision_ = keeper_.revision();
    mount_.anchor(detector_->reference().learnt_plane, keeper_.moved_with_tf());
    mount_error_ = 0;
  }
  // The images do not wait for TF. If that is behind, its latest pose starts the floor's search.
  const auto pose_at = [&](int64_t stamp) {
    return camera_ ? look_up_camera(host_, parameters_.base_frame, frame_id_, stamp) : std::nullopt;
  };
  const auto exact = pose_at(stamp_ns), pose = exact ? exact : pose_at(0);
  detector_->detect(grid, pose ? std::optional(mount_.follow(*pose, !exact)) : std::nullopt);
  valid_fraction_ = detector_->valid_fraction();
  if (pose) watch_mount(*pose);
  if (camera_ && !detector_->blind()) {
    scenes_.push(*detector_, wants_occupancy_, stamp_ns, exact, steady_s);
  }
}

void Supervisor::watch_mount(const Transform& T_base_camera) {
  constexpr float kFrames = 30;  // Longer than a robot rocks when it brakes.
  if (const auto& floor = detector_->measured_floor(); floor && detector_->reference().open) {
    mount_error_ += (angle_between(T_base_camera.rows[2] * -1, *floor) - mount_error_) / kFrames;
  }
}

bool Supervisor::mount_is_off() const {
  return detector_ && (detector_->knock() > 0 || mount_error_ > 2 * kDegree);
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
                               std::string_view frame_id) {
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
  keeper_.meet_camera(grid, frame_id_, change);
}

// The latest camera_info counts, whatever its stamp: many drivers send it once, or out of step.
void Supervisor::follow_camera_info(Shape image) {
  if (!info_) return;
  const auto [pinhole, distortion, fault] = info_->lens(image);
  camera_fault_ = fault;
  const auto camera = fault ? std::nullopt : std::optional(pinhole);
  const Distortion bend = fault ? Distortion{} : distortion;
  if (camera == camera_ && bend == distortion_ && image == lens_image_) return;
  if (!(bend == distortion_)) keeper_.meet_lens();
  camera_ = camera, distortion_ = bend, lens_image_ = image;
  rectifier_.reset();
  if (bend.model != Distortion::Model::kNone) rectifier_.emplace(image, pinhole, bend);
  if (image != image_) keeper_.forget_samples();
  keeper_.set_camera(camera_);
  if (!detector_) return;
  detector_->configure(camera_, parameters_);
  mount_.anchor(detector_->reference().learnt_plane, keeper_.moved_with_tf());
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
  const SceneQueue::Entry* entry = scenes_.pop(host_, frame_id_, parameters_, steady_s);
  if (!entry) return nullptr;
  has_occupancy_ = !entry->cells.kinds.empty();
  if (has_occupancy_) {
    occupancy_.draw(entry->scene, entry->cells, static_cast<float>(parameters_.max_range_m));
  }
  return &entry->scene;
}

Supervisor::State Supervisor::state_at(double steady_s) const {
  const Phase phase = keeper_.phase();
  if (phase == Phase::kWithout) return State::kBlind;
  if (!last_frame_s_) return phase == Phase::kReady ? State::kStale : State::kCalibrating;
  if (steady_s - *last_frame_s_ > parameters_.stale_after_s) return State::kStale;
  if (valid_fraction_ < parameters_.blind_fraction) return State::kBlind;
  return phase == Phase::kReady && detector_ ? State::kRunning : State::kCalibrating;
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
  const auto voids = std::count_if(scene.obstacles.begin(), scene.obstacles.end(),
                                   [](const Obstacle& o) { return o.kind == kUnknown; });
  std::string text =
      format("RUNNING %zu obstacles, %zu drops, %.0f%% valid, tilt %.1f deg, %.1f Hz",
             scene.obstacles.size(), scene.drops.size(), 100 * valid_fraction_,
             angle_between(detector_->floor(), detector_->reference().plane) / kDegree,
             period_s_ > 0 ? 1 / period_s_ : 0);
  if (voids > 0) text += format("; %td of the obstacles are voids, where no floor is seen", voids);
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
  const char* suppressed = state == State::kRunning ? suppression() : nullptr;
  const auto key = std::tuple(state, suppressed, keeper_.revision(), mount_is_off());
  const bool changed = key != announced_ || keeper_.trouble() != announced_trouble_;
  if (!changed && steady_s - announced_s_ < kRepeat_s) return std::nullopt;

  Status status{describe(state, steady_s), Level::kOk, state == State::kRunning && !suppressed};
  for (const std::string* part :
       {&std::as_const(rejection_), &keeper_.trouble(), &keeper_.note()}) {
    if (!part->empty()) status.text += "; " + *part;
  }
  status.text += "; LUT " + keeper_.path();
  if (!status.outlines_flow || !keeper_.trouble().empty() || mount_is_off()) {
    status.level = Level::kWarn;
  }
  if (state == State::kRunning) status.least_heights = detector_->reference().least_heights();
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
