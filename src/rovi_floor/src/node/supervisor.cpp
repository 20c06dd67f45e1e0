#include "rovi_floor/node/supervisor.hpp"

#include <algorithm>
#include <iterator>
#include <utility>

#include "rovi_floor/error.hpp"

namespace rovi_floor {

namespace {

/// How far a mount that was measured with a tape may be off.
constexpr float kTapeAngle = 5 * kDegree, kTapeHeight_m = 0.03f;

}  // namespace

Supervisor::Supervisor(Host host, const Parameters& parameters)
    : host_(std::move(host)),
      parameters_((parameters.check(), parameters)),
      calibration_(host_, parameters_) {}

void Supervisor::set_parameters(const Parameters& parameters) {
  parameters.check();
  parameters_ = parameters;
  if (detector_) detector_->configure(camera_, parameters_);
}

std::string Supervisor::recalibrate() {
  const bool again = calibration_.phase() == CalibrationRunner::Phase::kCalibrating;
  calibration_.start_calibration("it was requested", true);
  scenes_.clear();
  return format("calibration %s; keep the robot still for %g s", again ? "restarted" : "started",
                parameters_.calibration_s);
}

std::string Supervisor::stop() {
  return calibration_.cancel_calibration() ? "the calibration is stopped, and the old LUT stays"
                                           : "no calibration that could be stopped was running";
}

void Supervisor::pause(bool paused) {
  if (std::exchange(paused_, paused) == paused) return;
  scenes_.clear();
  last_frame_s_.reset();
}

const DepthGrid& Supervisor::reduce(const Frame& frame, int64_t stamp_ns) {
  if (stamp_ns < 0 || stamp_ns / 1'000'000'000 > INT32_MAX) {
    throw BadInput("its stamp is not a valid time");
  }
  check_frame(frame, parameters_.cell_size_px);
  const Shape image{static_cast<int>(frame.width), static_cast<int>(frame.height)};
  follow_camera_info(image);
  // A stored LUT is worth more than the best cell size.
  const int cell_size_px = parameters_.cell_size_px
                               ? parameters_.cell_size_px
                               : calibration_.stored_cell_size(image).value_or(0);
  const Frame pixels = rectifier_ ? rectifier_->rectify(frame) : frame;
  const DepthGrid& grid = reducer_.reduce(pixels, cell_size_px, parameters_.min_range_m);
  frozen_ = watch_.is_frozen(pixels, grid, stamp_ns == last_stamp_ns_) && !parameters_.still_images;
  const auto floor = detector_ ? std::optional(detector_->floor()) : std::nullopt;
  return watch_.measured(pixels, grid, floor);
}

const Detector* Supervisor::on_frame(const Frame& frame, const std::string& frame_id,
                                     int64_t stamp_ns, double clock_s, double steady_s) {
  if (paused_) return nullptr;
  const DepthGrid* grid = nullptr;
  try {
    grid = &reduce(frame, stamp_ns);
  } catch (const BadInput& error) {
    reject(error.what(), steady_s);
    return nullptr;
  }
  // Some drivers send a frame twice, so a repeat counts for as long as its first copy is fresh.
  if (frozen_ && (!last_frame_s_ || steady_s - *last_frame_s_ > parameters_.stale_after_s)) {
    reject("its picture is frozen under new stamps; restart the driver", steady_s);
    return nullptr;
  }
  rejection_.clear();
  if (last_frame_s_ && !frozen_) {
    period_s_ += (steady_s - *last_frame_s_ - period_s_) * (period_s_ > 0 ? 0.1 : 1.0);
  }
  if (!frozen_) last_frame_s_ = steady_s;
  // ROS 1 wrote a slash before a frame's name, which tf2 refuses.
  follow_format(frame, *grid, std::string_view(frame_id).substr(frame_id.rfind('/', 0) == 0));
  follow_stamp(stamp_ns);

  if (calibration_.phase() != CalibrationRunner::Phase::kReady) {
    calibration_.assume_floor();
    valid_fraction_ = grid->valid_fraction();
    if (calibration_.phase() != CalibrationRunner::Phase::kNoLut &&
        valid_fraction_ >= parameters_.blind_fraction) {
      calibration_.sample(*grid, clock_s);
    }
    if (!calibration_.has_lut()) return nullptr;
  }
  detect(*grid, stamp_ns, steady_s);
  return &*detector_;
}

void Supervisor::detect(const DepthGrid& grid, int64_t stamp_ns, double steady_s) {
  if (!detector_ || detector_revision_ != calibration_.revision()) {
    const uint32_t first_id = detector_ ? detector_->next_id() : 1;
    detector_.emplace(calibration_.lut(), camera_, parameters_, first_id);
    detector_revision_ = calibration_.revision();
    mount_.anchor(detector_->reference().learnt_plane, calibration_.moved_with_tf());
    mount_error_ = 0;
  }
  // The images do not wait for TF. If that is behind, its latest pose starts the floor's search.
  const auto pose_at = [&](int64_t stamp) {
    return camera_ ? look_up_camera(host_, parameters_.base_frame, frame_id_, stamp) : std::nullopt;
  };
  const auto exact = pose_at(stamp_ns), pose = exact ? exact : pose_at(0);
  auto prior = pose ? std::optional(mount_.follow(*pose, !exact)) : std::nullopt;
  if (prior && calibration_.is_assumed())
    prior->doubt += kTapeAngle, prior->height_uncertainty_m = kTapeHeight_m;
  detector_->detect(grid, prior);
  if (detector_->measured_floor()) calibration_.confirm_floor();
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
  calibration_.on_camera_format(grid, frame_id_, change);
}

// The latest camera_info counts, whatever its stamp: many drivers send it once, or out of step.
void Supervisor::follow_camera_info(Shape image) {
  if (!info_) return;
  const auto [pinhole, distortion, fault] = info_->lens(image);
  camera_fault_ = fault;
  const auto camera = fault ? std::nullopt : std::optional(pinhole);
  const Distortion in_use = fault ? Distortion{} : distortion;
  if (camera == camera_ && in_use == distortion_ && image == lens_image_) return;
  if (!(in_use == distortion_)) calibration_.on_distortion_change();
  camera_ = camera, distortion_ = in_use, lens_image_ = image;
  rectifier_.reset();
  if (distortion.model != Distortion::Model::kNone) rectifier_.emplace(image, pinhole, distortion);
  if (image != image_) calibration_.forget_samples();
  calibration_.set_camera(camera_);
  if (!detector_) return;
  detector_->configure(camera_, parameters_);
  mount_.anchor(detector_->reference().learnt_plane, calibration_.moved_with_tf());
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

bool Supervisor::is_answering() const {
  return calibration_.has_lut() && detector_ && detector_revision_ == calibration_.revision();
}

}  // namespace rovi_floor
