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

std::array<double, 4> Transform::quaternion() const {
  const auto& [a, b, c] = rows;
  // Each is the quaternion times four of one of its parts; the largest is the best conditioned.
  const std::array<std::array<double, 4>, 4> scaled = {{
      {1.0 + a.x - b.y - c.z, a.y + b.x, a.z + c.x, c.y - b.z},
      {a.y + b.x, 1.0 - a.x + b.y - c.z, b.z + c.y, a.z - c.x},
      {a.z + c.x, b.z + c.y, 1.0 - a.x - b.y + c.z, b.x - a.y},
      {c.y - b.z, a.z - c.x, b.x - a.y, 1.0 + a.x + b.y + c.z},
  }};
  size_t best = 0;
  for (size_t n = 1; n < 4; ++n) best = scaled[n][n] > scaled[best][best] ? n : best;
  const auto [x, y, z, w] = scaled[best];
  const double length = std::sqrt(x * x + y * y + z * z + w * w);
  return {x / length, y / length, z / length, w / length};
}

Transform Transform::inverse() const {
  const auto& [a, b, c] = rows;
  Transform result{{Vec3{a.x, b.x, c.x}, Vec3{a.y, b.y, c.y}, Vec3{a.z, b.z, c.z}}, {}};
  result.translation = result.rotate(translation) * -1;
  return result;
}

Transform levelled(const Transform& T, Plane floor) {
  const Vec3 up = unit(floor) * -1, halfway = up + T.rows[2];
  const float squared = dot(halfway, halfway);
  if (!(squared > 0.01f)) return T;  // Upside down: no turn is the least.
  const auto turned = [&](Vec3 axis) { return axis - halfway * (2 * dot(axis, up) / squared); };
  return {{turned(T.rows[0]), turned(T.rows[1]), up}, T.translation};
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

}  // namespace rovi_floor
