#include "rovi_floor/geometry.hpp"

#include <algorithm>

namespace rovi_floor {

Transform Transform::from(const std::array<double, 3>& t, const std::array<double, 4>& quaternion) {
  const auto vec = [](double a, double b, double c) {
    return Vec3{static_cast<float>(a), static_cast<float>(b), static_cast<float>(c)};
  };
  const auto [x, y, z, w] = quaternion;
  const double s = 2 / (x * x + y * y + z * z + w * w);
  return {{vec(1 - s * (y * y + z * z), s * (x * y - z * w), s * (x * z + y * w)),
           vec(s * (x * y + z * w), 1 - s * (x * x + z * z), s * (y * z - x * w)),
           vec(s * (x * z - y * w), s * (y * z + x * w), 1 - s * (x * x + y * y))},
          vec(t[0], t[1], t[2])};
}

Transform ground_from_camera(Plane floor) {
  const Vec3 up = unit(floor) * -1;
  // A camera that looks straight down faces the way the top of its image points.
  const Vec3 facing = std::abs(up.z) < 0.99f ? Vec3{0, 0, 1} : Vec3{0, -1, 0};
  const Vec3 forward = unit(facing - up * dot(facing, up));
  return {{forward, cross(up, forward), up}, {0, 0, 1 / norm(floor)}};
}

Intrinsics Intrinsics::nominal(int width, int height) {
  const double focal = 0.5 * width / std::tan(37.5 * kDegree);
  return {focal, focal, 0.5 * (width - 1), 0.5 * (height - 1)};
}

Intrinsics Intrinsics::binned(double across, double down) const {
  return {fx / across, fy / down, (cx + 0.5) / across - 0.5, (cy + 0.5) / down - 0.5};
}

Intrinsics CameraInfo::intrinsics() const {
  Intrinsics full =
      p[0] > 0 ? Intrinsics{p[0], p[5], p[2], p[6]} : Intrinsics{k[0], k[4], k[2], k[5]};
  full.cx -= roi[0];
  full.cy -= roi[1];
  return full.binned(std::max(binning[0], 1u), std::max(binning[1], 1u));
}

const char* CameraInfo::fault(int image_width, int image_height) const {
  const auto within = [](double value, double low, double high) {
    return value >= low && value <= high;  // False for NaN.
  };
  const Intrinsics pinhole = intrinsics();
  if (!within(pinhole.fx, 1, 1e6) || !within(pinhole.fy, 1, 1e6) ||
      !within(pinhole.cx, -1e5, 1e5) || !within(pinhole.cy, -1e5, 1e5)) {
    return "camera_info has no usable focal length and centre";
  }
  const auto fits = [](uint32_t full, uint32_t window, uint32_t bin, int actual) {
    const double size = window ? window : full;
    return size == 0 || std::abs(size / std::max(bin, 1u) - actual) < 1;
  };
  if (!fits(width, roi[2], binning[0], image_width) ||
      !fits(height, roi[3], binning[1], image_height)) {
    return "camera_info is for another image size";
  }
  return nullptr;
}

}  // namespace rovi_floor
