#pragma once

#include <array>
#include <cmath>
#include <cstdint>

namespace rovi_floor {

inline constexpr float kDegree = 3.14159265f / 180;

struct Vec2 {
  float x = 0, y = 0;
};

inline Vec2 operator-(Vec2 a, Vec2 b) { return {a.x - b.x, a.y - b.y}; }
inline Vec2 operator*(Vec2 a, float s) { return {a.x * s, a.y * s}; }
inline float dot(Vec2 a, Vec2 b) { return a.x * b.x + a.y * b.y; }
inline float cross(Vec2 a, Vec2 b) { return a.x * b.y - a.y * b.x; }

struct Vec3 {
  float x = 0, y = 0, z = 0;
};

inline bool operator==(Vec3 a, Vec3 b) { return a.x == b.x && a.y == b.y && a.z == b.z; }
inline Vec3 operator+(Vec3 a, Vec3 b) { return {a.x + b.x, a.y + b.y, a.z + b.z}; }
inline Vec3 operator-(Vec3 a, Vec3 b) { return {a.x - b.x, a.y - b.y, a.z - b.z}; }
inline Vec3 operator*(Vec3 a, float s) { return {a.x * s, a.y * s, a.z * s}; }
inline float dot(Vec3 a, Vec3 b) { return a.x * b.x + a.y * b.y + a.z * b.z; }
inline Vec3 cross(Vec3 a, Vec3 b) {
  return {a.y * b.z - a.z * b.y, a.z * b.x - a.x * b.z, a.x * b.y - a.y * b.x};
}
inline float norm(Vec3 a) { return std::sqrt(dot(a, a)); }
inline Vec3 unit(Vec3 a) { return a * (1 / norm(a)); }
inline float angle_between(Vec3 a, Vec3 b) { return std::atan2(norm(cross(a, b)), dot(a, b)); }

/// A rigid motion in metres.
struct Transform {
  std::array<Vec3, 3> rows;
  Vec3 translation;

  /// From the fields of a geometry_msgs/Transform; the quaternion is x, y, z, w.
  static Transform from(const std::array<double, 3>& translation,
                        const std::array<double, 4>& quaternion);

  std::array<double, 4> quaternion() const;

  Vec3 rotate(Vec3 v) const { return {dot(rows[0], v), dot(rows[1], v), dot(rows[2], v)}; }
  Vec3 operator*(Vec3 p) const { return rotate(p) + translation; }
  Transform inverse() const;
};

/// A plane in the optical frame, as its normal away from the camera over its distance in metres.
/// Its inverse depth along the ray (x, y, 1) is then `dot(plane, ray)`: affine in the pixel.
using Plane = Vec3;

inline bool is_near(Plane a, Plane b, float angle, float height_m) {
  return angle_between(a, b) < angle && std::abs(1 / norm(a) - 1 / norm(b)) < height_m;
}

/// T_ground_camera: origin on the floor under the camera, z up, x the way the camera faces.
Transform ground_from_camera(Plane floor);

/// `T_base_camera`, turned about the camera by the least that makes `floor` level.
Transform levelled(const Transform& T_base_camera, Plane floor);

/// A pinhole, in the pixels of an image or in the cells of a grid.
struct Intrinsics {
  double fx = 0, fy = 0, cx = 0, cy = 0;

  /// What stands in until the real ones are known: 75 degrees across, between the common cameras.
  static Intrinsics nominal(int width, int height);

  /// The pinhole of the image whose pixels are `across` x `down` of this one's.
  Intrinsics binned(double across, double down) const;

  Vec3 ray(int column, int row) const {
    return {static_cast<float>((column - cx) / fx), static_cast<float>((row - cy) / fy), 1};
  }
  bool operator==(const Intrinsics& o) const {
    return fx == o.fx && fy == o.fy && cx == o.cx && cy == o.cy;
  }
};

}  // namespace rovi_floor
