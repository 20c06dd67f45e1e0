#include "rovi_floor/grid/camera_info.hpp"

#include <algorithm>
#include <cctype>
#include <cstring>

namespace rovi_floor {

Distortion Distortion::from(std::string_view name, const std::vector<double>& d) {
  Distortion result;
  const auto used =
      std::find_if(d.rbegin(), d.rend(), [](double k) { return k != 0; }).base() - d.begin();
  if (used > 8 || std::any_of(d.begin(), d.end(), [](double k) { return !(std::abs(k) < 1e6); })) {
    return {Model::kUnknown};
  }
  std::copy_n(d.begin(), used, result.k.begin());
  if (name == "equidistant" || name == "fisheye" || name == "kannala_brandt") {
    result.model = Model::kFisheye;  // It bends even with no coefficients.
  } else if (used > 0) {
    const bool known = name == "plumb_bob" || name == "rational_polynomial" || name.empty();
    result.model = known ? Model::kRational : Model::kUnknown;
  }
  return result;
}

std::array<double, 2> Distortion::bend(double x, double y) const {
  const double r2 = x * x + y * y;
  if (model == Model::kFisheye) {
    const double r = std::max(std::sqrt(r2), 1e-9), angle = std::atan(r), a2 = angle * angle;
    const double scale = angle * (1 + a2 * (k[0] + a2 * (k[1] + a2 * (k[2] + a2 * k[3])))) / r;
    return {scale * x, scale * y};
  }
  const double radial =
      (1 + r2 * (k[0] + r2 * (k[1] + r2 * k[4]))) / (1 + r2 * (k[5] + r2 * (k[6] + r2 * k[7])));
  return {x * radial + 2 * k[2] * x * y + k[3] * (r2 + 2 * x * x),
          y * radial + k[2] * (r2 + 2 * y * y) + 2 * k[3] * x * y};
}

std::optional<bool> rectified_by_name(std::string_view topic) {
  std::optional<bool> verdict;
  for (size_t begin = 0, end = 0; begin < topic.size(); begin = ++end) {
    while (end < topic.size() && std::isalpha(static_cast<unsigned char>(topic[end]))) ++end;
    const std::string_view word = topic.substr(begin, end - begin);
    if (word == "rect" || word == "rectified" || word == "undistorted") return true;
    if (word == "raw" || word == "unrectified" || word == "distorted") verdict = false;
  }
  return verdict;
}

CameraInfo::Lens CameraInfo::lens(Shape image) const {
  const Intrinsics raw{k[0], k[4], k[2], k[5]}, projected{p[0], p[5], p[2], p[6]};
  const bool differs = std::abs(raw.fx - projected.fx) + std::abs(raw.fy - projected.fy) +
                           std::abs(raw.cx - projected.cx) + std::abs(raw.cy - projected.cy) >
                       0.01;
  const bool use_p = p[0] > 0 && (!(k[0] > 0) || rectified.value_or(differs));
  Lens lens{use_p ? projected : raw, use_p || rectified == true ? Distortion{} : distortion,
            nullptr};
  lens.pinhole.cx -= roi[0];
  lens.pinhole.cy -= roi[1];

  const auto shrink = [](uint32_t full, uint32_t window, uint32_t bin, int actual) {
    const double size = window ? window : full, binning = std::max(bin, 1u);
    return size == 0 || std::abs(size / binning - actual) < 1 ? binning : size / actual;
  };
  const double across = shrink(width, roi[2], binning[0], image.w);
  const double down = shrink(height, roi[3], binning[1], image.h);
  lens.pinhole = lens.pinhole.binned(across, down);

  const auto within = [](double value, double low, double high) {
    return value >= low && value <= high;  // False for NaN.
  };
  const double stretch = across * std::max(binning[1], 1u) / (down * std::max(binning[0], 1u));
  const auto [fx, fy, cx, cy] = lens.pinhole;
  if (!within(fx, 1, 1e6) || !within(fy, 1, 1e6) || !within(cx, -1e5, 1e5) ||
      !within(cy, -1e5, 1e5)) {
    lens.fault = "camera_info has no usable focal length and centre";
  } else if (!within(stretch, 0.99, 1.01)) {  // Cropped, and nothing says where.
    lens.fault = "camera_info is for another image size";
  } else if (lens.distortion.model == Distortion::Model::kUnknown) {
    lens.fault = "camera_info has an unknown distortion model; rectify the images";
  }
  return lens;
}

Rectifier::Rectifier(Shape image, const Intrinsics& pinhole, const Distortion& distortion)
    : pixels_(4 * image.cells()) {
  sources_.reserve(image.cells());
  for (int row = 0; row < image.h; ++row) {
    for (int column = 0; column < image.w; ++column) {
      const Vec3 ray = pinhole.ray(column, row);
      const auto [x, y] = distortion.bend(ray.x, ray.y);
      const double u = x * pinhole.fx + pinhole.cx + 0.5, v = y * pinhole.fy + pinhole.cy + 0.5;
      const bool inside = u >= 0 && u < image.w && v >= 0 && v < image.h;
      sources_.push_back(inside ? Source{static_cast<uint32_t>(u), static_cast<uint32_t>(v)}
                                : Source{kOutside, 0});
    }
  }
}

// The nearest pixel, as a mean would invent depths between the two sides of an edge.
Frame Rectifier::rectify(const Frame& frame) {
  const auto copy = [&](auto pixel) {
    uint8_t* to = pixels_.data();
    for (const auto [column, row] : sources_) {
      pixel = 0;
      if (column != kOutside) {
        std::memcpy(&pixel, frame.data + size_t{row} * frame.step + column * sizeof pixel,
                    sizeof pixel);
      }
      std::memcpy(to, &pixel, sizeof pixel);
      to += sizeof pixel;
    }
    return static_cast<uint32_t>(sizeof pixel);
  };
  const uint32_t bytes = frame.encoding == "32FC1" ? copy(uint32_t{}) : copy(uint16_t{});
  return {pixels_.data(),      pixels_.size(), frame.width,     frame.height,
          bytes * frame.width, frame.encoding, frame.big_endian};
}

}  // namespace rovi_floor
