#include "rovi_floor/calibration/calibration.hpp"

#include <algorithm>
#include <ctime>

#include "rovi_floor/detector.hpp"
#include "rovi_floor/error.hpp"
#include "still_image.hpp"

namespace rovi_floor {
namespace {

Millimetres choose_floor(const StillImage& still, const Parameters& p) {
  if (still.enclosed) return still.medians;
  const bool learn = p.calibration_mode == "empty";
  Millimetres floor(still.shape.cells());
  for (int i = 0; i < still.cells(); ++i) {
    if (learn && (still.on_plane[i] || !still.medians[i])) {
      floor[i] = still.medians[i];
      continue;
    }
    // Behind an object, the plane stands in. Behind a wall that is out of range, nothing does.
    const float limit = still.depth_at(i, p.max_range_m), on_plane = still.plane_depth(i);
    const bool far_wall = !still.on_plane[i] && still.depth(i) > limit && on_plane > limit;
    if (!far_wall && on_plane < std::min(2 * limit, 60.0f)) floor[i] = to_table(1000 * on_plane);
  }
  return floor;
}

std::string utc_now() {
  const std::time_t now = std::time(nullptr);
  std::tm parts{};
  char text[32];
  std::strftime(text, sizeof text, "%Y-%m-%dT%H:%M:%SZ", gmtime_r(&now, &parts));
  return text;
}

/// With no noise yet.
Lut lut_of(Millimetres floor, Shape grid, int cell_size_px, Plane plane, const Mount& mount,
           const Parameters& p) {
  Lut lut;
  lut.cell_size_px = cell_size_px;
  lut.grid = grid;
  lut.camera_frame_id = mount.frame_id;
  lut.timestamp = utc_now();
  lut.floor_mm = std::move(floor);
  lut.noise_mm.resize(grid.cells());
  // Rounded, so that the thresholds follow exactly from what the file says.
  const double camera_height = std::round(1e4 / norm(plane)) / 1e4;
  lut.retarget({camera_height, p.low_height_m, p.high_height_m, p.noise_sigmas});
  return lut;
}

/// The errors are those that a robot would meet on the move: about the floor's plane in each frame,
/// and not about cells that have a still camera's errors frozen into them.
CameraModel learn_camera(const Lut& lut, const Samples& samples, const Mount& mount, Parameters p) {
  constexpr size_t kMinLearningFrames = 4, kMaxLearningFrames = 16;
  p.max_tilt_deg = std::max(p.max_tilt_deg, 3.0);
  Detector detector(lut, mount.camera, p);
  const size_t frames = samples.frames().size();
  const size_t learning_frames = std::clamp(frames, kMinLearningFrames, kMaxLearningFrames);
  for (size_t n = 0; n < learning_frames; ++n)
    detector.learn_camera_model(samples.grid(n * frames / learning_frames));
  CameraModel model = detector.model();
  // As a file gives it back.
  model.noise = CameraModel::Error(model.noise.learnt());
  model.reflection_error = CameraModel::Error(model.reflection_error.learnt());
  return model;
}

}  // namespace

std::optional<Lut> assume_floor(Shape grid, int cell_size_px, Plane plane, const Mount& mount,
                                const Parameters& p) {
  if (!mount.camera) return std::nullopt;
  StillImage nothing{grid, mount.camera->binned(cell_size_px, cell_size_px),
                     Millimetres(grid.cells())};
  nothing.plane = plane;
  nothing.on_plane.resize(grid.cells());
  Parameters fitted = p;
  fitted.calibration_mode = "plane";
  Millimetres floor = choose_floor(nothing, fitted);
  if (std::count(floor.begin(), floor.end(), 0) + 3 > std::ptrdiff_t(floor.size()))
    return std::nullopt;
  return lut_of(std::move(floor), grid, cell_size_px, plane, mount, p);
}

Calibration calibrate(const Samples& samples, const Mount& mount, const Parameters& p) {
  if (samples.frames().empty()) throw Refused("there were no frames with depth");
  const Shape shape = samples.shape();
  const int size = samples.cell_size_px();
  const Intrinsics camera =
      mount.camera.value_or(Intrinsics::nominal(shape.w * size, shape.h * size));
  const bool learn = p.calibration_mode == "empty";

  StillImage still{shape, camera.binned(size, size), samples.medians()};
  find_floor(still, mount, p);
  if (learn) require_still(still, samples);
  const bool walled_in = learn && is_enclosed(still);
  still.enclosed = walled_in && !mount.mobile;
  const double share = floor_share_ahead(still, p.max_range_m);
  if (std::isnan(share)) throw Refused("no floor ahead is within max_range_m; is the unit right?");
  if (share < (learn && !still.enclosed ? 0.6 : 0.2)) {
    throw Refused(
        format("only %.0f%% of the view ahead is floor: the camera faces a wall or "
               "clutter; turn it to open floor",
               100 * share));
  }

  Lut lut = lut_of(choose_floor(still, p), shape, size, still.plane, mount, p);
  lut.model = learn_camera(lut, samples, mount, p);
  Lut measured = lut;
  measured.noise_mm = measure_noise(still, samples, lut, p);
  measured.targets.reset();
  measured.retarget(*lut.targets);

  std::vector<float> residuals;
  for (int i = 0; i < still.cells(); ++i) {
    if (still.on_plane[i]) residuals.push_back(std::abs(still.height(i)));
  }
  if (residuals.empty()) throw Refused("the floor is not flat anywhere");
  return {std::move(measured),
          still.plane,
          share,
          median_of(residuals),
          roll_of(still.plane) / kDegree,
          walled_in,
          still.enclosed};
}

Calibration fit_plane(const Samples& samples, const Mount& mount, Parameters parameters) {
  parameters.calibration_mode = "plane";
  return calibrate(samples, mount, parameters);
}

std::string summary_of(const Calibration& c) {
  const bool turned = std::abs(c.roll_deg) > 45 && unit(c.plane).z < 0.95f;
  return format("camera %.3f m high and %.1f deg down%s, %.0f%% floor ahead, flat to %.1f mm%s",
                1 / norm(c.plane), std::asin(std::min(unit(c.plane).z, 1.0f)) / kDegree,
                turned ? format(", rolled by %.0f deg", c.roll_deg).c_str() : "",
                100 * c.floor_share, 1000 * c.residual_m,
                c.enclosed ? ", walled in: its surroundings were learnt too" : "");
}

double residual_against(const Reference& reference, const Samples& samples) {
  const Millimetres medians = samples.medians(), &floor = reference.floor;
  std::vector<float> heights;
  size_t known = 0;
  for (size_t i = 0; i < floor.size(); ++i) {
    known += floor[i] > reference.least_range_mm;
    if (floor[i] && medians[i]) heights.push_back(std::abs(1 - 1.0f * medians[i] / floor[i]));
  }
  return 10 * heights.size() > known ? reference.camera_height_m * median_of(heights) : INFINITY;
}

}  // namespace rovi_floor
