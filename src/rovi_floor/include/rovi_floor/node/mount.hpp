#pragma once

#include "rovi_floor/detection/floor_tracker.hpp"
#include "rovi_floor/node/host.hpp"

namespace rovi_floor {

/// `T_base_camera` for the optical axes of an image's frame, at a stamp or the latest for 0.
///
/// Gazebo names a frame that has x ahead and z up. Read as an optical frame, that is a camera on
/// its side which looks at the sky, so it is told by that and turned.
std::optional<Transform> look_up_camera(const Host& host, const std::string& base_frame,
                                        const std::string& camera_frame, int64_t stamp_ns);

/// The plane z = 0 of the base frame, as the camera would see it; empty if the camera is not over
/// it.
std::optional<Plane> floor_by_tf(const Transform& T_base_camera);

/// Carries the calibrated floor along with the camera's TF. Only changes in TF count, so a mount
/// that was measured with a tape does no harm.
class MountFollower {
 public:
  /// From the next pose on. With `by_tf`, the floor is where TF says rather than at `floor`.
  void anchor(Plane floor, bool by_tf);

  /// `is_late`: the pose is from before the image.
  Prior follow(const Transform& T_base_camera, bool is_late);

 private:
  std::optional<Plane> pending_;
  bool by_tf_ = false;
  Vec3 down_;        ///< The floor's normal in the base frame...
  float level_ = 0;  ///< ...and its product with any point of the floor.
  std::optional<Plane> last_;
};

}  // namespace rovi_floor
