#include "still_image.hpp"

namespace rovi_floor {
namespace {

/// How rough single frames of a bin's bottom are: the deviation of a cell's inverse depth, judged
/// by its neighbours in the row. No ground is followed in a bin, so the camera's model learns none.
float roughness(const StillImage& still, const Samples& samples) {
  // Pixels nearer together than either of these share the window in which a stereo camera matched
  // them, or the dot of its pattern, and so their error too.
  constexpr double kWindow_px = 8, kWindow_rad = 0.02;
  const auto lag = static_cast<int>(std::max(std::ceil(kWindow_px / samples.cell_size_px()),
                                             std::round(kWindow_rad * still.lens.fx)));
  const auto& frames = samples.frames();
  std::vector<float> errors;
  for (size_t k = 0; k < frames.size(); k += 1 + frames.size() / 8) {
    for (int i = lag; i + lag < still.cells(); ++i) {
      const uint16_t left = frames[k][i - lag], middle = frames[k][i], right = frames[k][i + lag];
      if (!still.on_plane[i] || !left || !middle || !right) continue;
      errors.push_back(std::abs(1.0f / left - 2.0f / middle + 1.0f / right) /
                       falloff(still.ray(i)));
    }
  }
  // That second difference has six variances, and a frame less the LUT has two.
  return kSigmaPerMad * median_of(errors) / std::sqrt(3.0f);
}

/// Each cell's standard deviation over time in mm, with each frame's tilt taken out.
std::vector<float> temporal_deviations(const StillImage& still, const Samples& samples) {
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

Millimetres measure_noise(const StillImage& still, const Samples& samples, const Lut& lut,
                          const Parameters& p) {
  const Millimetres& floor = lut.floor_mm;
  const CameraModel::ByBand modelled = lut.model.noise.deviations();
  const float rough = still.enclosed ? roughness(still, samples) : 0;
  const bool learnt = p.calibration_mode == "empty";
  const std::vector<float> cell_sigma =
      learnt ? temporal_deviations(still, samples) : std::vector<float>();
  Millimetres noise(floor.size());
  for (int i = 0; i < still.cells(); ++i) {
    const float depth = floor[i];
    if (depth == 0) continue;
    const float share =
        still.enclosed ? rough * depth : modelled[CameraModel::band_of(1e-3f * depth)];
    float sigma = share * falloff(still.ray(i)) * depth;
    // A few frames give a cell's own deviation only roughly, so it must stand out to count.
    if (learnt && floor[i] == still.medians[i] && (still.enclosed || cell_sigma[i] > 2 * sigma)) {
      sigma = std::max(sigma, cell_sigma[i]);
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
