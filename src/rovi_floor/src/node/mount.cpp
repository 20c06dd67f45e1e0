#include "rovi_floor/node/mount.hpp"

#include <algorithm>

namespace rovi_floor {

std::optional<Transform> look_up_camera(const Host& host, const std::string& base_frame,
                                        const std::string& camera_frame, int64_t stamp_ns) {
  auto T = host.lookup(base_frame, camera_frame, stamp_ns);
  if (!T || !(norm(T->translation) + norm(T->rows[2]) < 1e3f)) return std::nullopt;
  const Vec3 up = T->rows[2];
  if (up.z > 0.15f && std::abs(up.y) < 0.4f && camera_frame.find("optical") == camera_frame.npos) {
    for (Vec3& row : T->rows) row = {-row.y, -row.z, row.x};
  }
  return T;
}

std::optional<Plane> floor_by_tf(const Transform& T) {
  if (T.translation.z < 0.02f) return std::nullopt;
  return T.rows[2] * (-1 / T.translation.z);
}

void MountFollower::anchor(Plane floor, bool by_tf) {
  pending_ = floor;
  by_tf_ = by_tf;
  last_.reset();
}

Prior MountFollower::follow(const Transform& T, bool is_late) {
  if (pending_) {
    const Plane floor = by_tf_ ? floor_by_tf(T).value_or(*pending_) : *pending_;
    down_ = T.rotate(unit(floor));
    level_ = dot(down_, T.translation) + 1 / norm(floor);
    pending_.reset();
  }
  const float height = std::max(level_ - dot(down_, T.translation), 0.01f);
  const Plane floor = T.inverse().rotate(down_) * (1 / height);
  // A camera that is turning will have turned about as much again.
  const float doubt =
      is_late && last_ ? std::min(2 * angle_between(floor, *last_), 10 * kDegree) : 0;
  last_ = floor;
  return {floor, T, doubt};
}

}  // namespace rovi_floor
