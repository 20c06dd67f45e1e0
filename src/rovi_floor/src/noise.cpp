#include "view.hpp"

namespace rovi_floor {
namespace {

/// A floor learnt from a frame or two fits them too well, so ask a cell's neighbours instead.
/// The factor takes a second difference to the difference of two frames.
std::optional<float> roughness(const View& view, const Millimetres& frame, int i) {
  const int column = i % view.shape.w;
  if (column < 2 || column + 2 >= view.shape.w || !frame[i - 2] || !frame[i + 2]) return {};
  return (1.0f / frame[i - 2] - 2.0f / frame[i] + 1.0f / frame[i + 2]) / std::sqrt(3.0f);
}

/// A standard deviation from absolute errors. A glossy floor's errors have long tails, which set
/// the false alarms, so the 98th percentile counts too, up to what a passer-by would make of it.
float sigma_of(std::vector<float>& errors) {
  if (errors.empty()) return 0;
  const float by_median = kSigmaPerMad * median_of(errors);
  const auto tail = errors.begin() + errors.size() * 98 / 100;
  std::nth_element(errors.begin(), tail, errors.end());
  return std::clamp(*tail / 2.33f, by_median, 1.5f * by_median);
}

/// How far the floor around a cell strays from the plane, as a share of the depth. A plane ignores
/// that a camera is noisier and more bowed in some parts of its image.
float local_stray(const View& view, int i, std::vector<float>& errors) {
  constexpr int kRadius = 5;
  const auto [w, h] = view.shape;
  errors.clear();
  for (int row = std::max(i / w - kRadius, 0); row <= std::min(i / w + kRadius, h - 1); ++row) {
    for (int col = std::max(i % w - kRadius, 0); col <= std::min(i % w + kRadius, w - 1); ++col) {
      const int other = row * w + col;
      if (view.on_plane[other]) {
        errors.push_back(
            std::abs(1 - view.depth(other) * dot(view.plane, view.lens.ray(col, row))));
      }
    }
  }
  return errors.size() < 20 ? 0 : kSigmaPerMad * median_of(errors);
}

/// The noise in inverse depth (1/mm) of the floor up to some depth.
struct NoiseBand {
  uint16_t farthest_mm;
  float sigma;
};

/// How far single frames stray from the floor, pooled over cells at like depths. It covers the
/// cells that have no samples of their own, and steadies those that have few.
std::vector<NoiseBand> typical_noise(const View& view, const Samples& samples,
                                     const Millimetres& floor, const Parameters& p) {
  std::vector<int> cells;
  for (int i = 0; i < view.cells(); ++i) {
    if (view.on_plane[i] && floor[i]) cells.push_back(i);
  }
  if (cells.empty()) return {{0, 0}};
  std::sort(cells.begin(), cells.end(), [&](int a, int b) { return floor[a] < floor[b]; });

  const auto& frames = samples.frames();
  const bool overfitted = p.calibration_mode == "empty" && frames.size() < 5;
  const size_t cells_per_band = overfitted ? 800 : 150;  // Enough to outnumber a rib or a seam.
  std::vector<std::vector<float>> errors(std::clamp<size_t>(cells.size() / cells_per_band, 1, 16));
  std::vector<NoiseBand> bands(errors.size());
  for (size_t k = 0; k < frames.size(); k += 1 + frames.size() / 8) {
    const Millimetres& frame = frames[k];
    // A tilt that will be corrected is no noise.
    const Vec3 tilt = p.max_tilt_deg > 0 ? tilt_of(view, frame) * 1e-3f : Vec3{};
    for (size_t n = 0; n < cells.size(); ++n) {
      const int i = cells[n];
      const size_t band = n * bands.size() / cells.size();
      bands[band].farthest_mm = floor[i];
      if (!frame[i]) continue;
      const auto error = overfitted ? roughness(view, frame, i)
                                    : 1.0f / frame[i] - 1.0f / floor[i] - dot(tilt, view.ray(i));
      if (error) errors[band].push_back(std::abs(*error));
    }
  }
  for (size_t n = 0; n < bands.size(); ++n) {
    // The tails of roughness are the floor's own shape, which has been learnt.
    bands[n].sigma = overfitted ? kSigmaPerMad * median_of(errors[n]) : sigma_of(errors[n]);
  }
  return bands;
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

Millimetres measure_noise(const View& view, const Samples& samples, const Millimetres& floor,
                          const Parameters& p) {
  const std::vector<NoiseBand> bands = typical_noise(view, samples, floor, p);
  const std::vector<float> own = samples.deviations(view.medians);
  const bool learnt = p.calibration_mode == "empty";
  Millimetres noise(floor.size());
  std::vector<float> scratch;
  for (int i = 0; i < view.cells(); ++i) {
    if (!floor[i]) continue;
    const auto band = std::find_if(bands.begin(), bands.end() - 1,
                                   [&](const NoiseBand& b) { return floor[i] <= b.farthest_mm; });
    float sigma = band->sigma * floor[i] * floor[i];
    if (learnt && floor[i] == view.medians[i]) sigma = std::max(sigma, own[i]);
    if (!learnt) sigma = std::max(sigma, floor[i] * local_stray(view, i, scratch));
    // On a bin's rim, a few pixels more or less move the median from one side to the other.
    if (view.enclosed && !view.on_plane[i]) {
      sigma = std::max(sigma, 0.25f * step_around(floor, view.shape, i));
    }
    noise[i] = to_table(sigma);
  }
  return noise;
}

}  // namespace rovi_floor
