#include "still_image.hpp"

namespace rovi_floor {
namespace {

/// The error in a cell's inverse depth, judged by its neighbours along a line of like depth. No
/// tilt, ramp or motion adds to it, and it takes only one frame.
std::optional<float> roughness(const StillImage& still, const Millimetres& frame, int i, int lag) {
  const bool on_its_side = std::abs(still.plane.x) > std::abs(still.plane.y);
  const auto [w, h] = still.shape;
  const int along = on_its_side ? i / w : i % w, step = on_its_side ? lag * w : lag;
  if (along < lag || along + lag >= (on_its_side ? h : w)) return {};
  if (!frame[i - step] || !frame[i + step]) return {};
  return (1.0f / frame[i - step] - 2.0f / frame[i] + 1.0f / frame[i + step]) / std::sqrt(6.0f);
}

/// How far the floor around a cell strays from the plane, as a share of the depth. A plane ignores
/// that a camera is noisier and more bowed in some parts of its image.
float local_stray(const StillImage& still, int i, std::vector<float>& errors, int radius = 5) {
  constexpr size_t kEnough = 40;
  const auto [w, h] = still.shape;
  errors.clear();
  for (int row = std::max(i / w - radius, 0); row <= std::min(i / w + radius, h - 1); ++row) {
    for (int col = std::max(i % w - radius, 0); col <= std::min(i % w + radius, w - 1); ++col) {
      const int other = row * w + col;
      if (still.on_plane[other]) {
        errors.push_back(
            std::abs(1 - still.depth(other) * dot(still.plane, still.lens.ray(col, row))));
      }
    }
  }
  if (errors.size() >= kEnough) return kSigmaPerMad * median_of(errors);
  return radius < 20 ? local_stray(still, i, errors, 2 * radius) : 0;
}

/// A camera's own light is weaker towards the corners of its image, and its noise greater.
float falloff(const StillImage& still, int i) { return dot(still.ray(i), still.ray(i)); }

/// The noise in inverse depth (1/mm), on the optical axis, of the floor up to some depth.
struct NoiseBand {
  uint16_t farthest_mm;
  float sigma;
};

/// How rough single frames of the floor are, pooled over cells at like depths.
std::vector<NoiseBand> typical_noise(const StillImage& still, const Samples& samples,
                                     const Millimetres& floor) {
  std::vector<int> cells;
  for (int i = 0; i < still.cells(); ++i) {
    if (still.on_plane[i] && floor[i]) cells.push_back(i);
  }
  if (cells.empty()) return {{0, 0}};
  std::sort(cells.begin(), cells.end(), [&](int a, int b) { return floor[a] < floor[b]; });

  const auto& frames = samples.frames();
  // Pixels nearer together than either of these share the window in which a stereo camera matched
  // them, or the dot of its pattern, and so their error too.
  constexpr double kWindow_px = 8, kWindow_rad = 0.02;
  const auto lag = static_cast<int>(std::max(std::ceil(kWindow_px / samples.cell_size_px()),
                                             std::round(kWindow_rad * still.lens.fx)));
  const size_t cells_per_band = frames.size() < 5 ? 400 : 150;  // To outnumber a rib or a seam.
  std::vector<std::vector<float>> errors(std::clamp<size_t>(cells.size() / cells_per_band, 1, 16));
  std::vector<NoiseBand> bands(errors.size());
  for (size_t k = 0; k < frames.size(); k += 1 + frames.size() / 8) {
    const Millimetres& frame = frames[k];
    const Plane plane = still.plane + tilt_of(still, frame);
    for (size_t n = 0; n < cells.size(); ++n) {
      const int i = cells[n];
      const size_t band = n * bands.size() / cells.size();
      bands[band].farthest_mm = floor[i];
      // Things pass through the view of a moving robot, and are no noise.
      const float depth = 1e-3f * frame[i],
                  height = (1 - depth * dot(plane, still.ray(i))) / norm(plane);
      if (!frame[i] || std::abs(height) > 2 * flatness_at(depth)) continue;
      if (const auto error = roughness(still, frame, i, lag))
        errors[band].push_back(std::abs(*error) / falloff(still, i));
    }
  }
  // In a bin a frame is compared with the LUT's own cells, whose errors add to its own.
  const float sigma_per_mad = still.enclosed ? std::sqrt(2.0f) * kSigmaPerMad : kSigmaPerMad;
  for (size_t n = 0; n < bands.size(); ++n) bands[n].sigma = sigma_per_mad * median_of(errors[n]);
  return bands;
}

/// Each cell's standard deviation over time in mm, with each frame's tilt taken out.
std::vector<float> own_deviations(const StillImage& still, const Samples& samples) {
  std::vector<Vec3> tilts;
  for (const Millimetres& frame : samples.frames()) tilts.push_back(tilt_of(still, frame) * 1e-3f);
  std::vector<float> result(still.medians.size()), errors;
  for (int i = 0; i < still.cells(); ++i) {
    const float median = still.medians[i];
    errors.clear();
    for (size_t n = 0; n < tilts.size(); ++n) {
      const float depth = samples.frames()[n][i], tilt = dot(tilts[n], still.ray(i));
      if (depth > 0) errors.push_back(std::abs(depth - median + tilt * depth * median));
    }
    result[i] = kSigmaPerMad * median_of(errors);
  }
  return result;
}

/// The largest step from a cell to one of its four neighbours, in mm.
float step_around(const Millimetres& floor, Shape shape, int i) {
  int step = 0;
  for (const int other : neighbours_of(i, shape)) {
    if (floor[other]) step = std::max(step, std::abs(floor[other] - floor[i]));
  }
  return static_cast<float>(step);
}

}  // namespace

Millimetres measure_noise(const StillImage& still, const Samples& samples, const Millimetres& floor,
                          const Parameters& p) {
  const std::vector<NoiseBand> bands = typical_noise(still, samples, floor);
  const std::vector<float> own = own_deviations(still, samples);
  const bool learnt = p.calibration_mode == "empty";
  Millimetres noise(floor.size());
  std::vector<float> scratch;
  for (int i = 0; i < still.cells(); ++i) {
    if (!floor[i]) continue;
    const auto band = std::find_if(bands.begin(), bands.end() - 1,
                                   [&](const NoiseBand& b) { return floor[i] <= b.farthest_mm; });
    float sigma = band->sigma * falloff(still, i) * floor[i] * floor[i];
    // A few frames give a cell's own deviation only roughly, so it must stand out to count.
    if (learnt && floor[i] == still.medians[i] && (still.enclosed || own[i] > 2 * sigma)) {
      sigma = std::max(sigma, own[i]);
    }
    // The ground follower absorbs how a lens bows a fitted plane, but for where it starts and at
    // the sides, where the bow is steepest.
    if (!learnt && (floor[i] < bands[bands.size() / 4].farthest_mm || at_side(i, still.shape))) {
      sigma = std::max(sigma, floor[i] * local_stray(still, i, scratch));
    }
    // On a bin's rim, a few pixels more or less move the median from one side to the other.
    if (still.enclosed && !still.on_plane[i]) {
      sigma = std::max(sigma, 0.25f * step_around(floor, still.shape, i));
    }
    noise[i] = to_table(sigma);
  }
  return noise;
}

}  // namespace rovi_floor
