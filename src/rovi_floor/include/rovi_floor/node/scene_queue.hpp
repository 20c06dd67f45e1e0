#pragma once

#include <array>

#include "rovi_floor/detector.hpp"
#include "rovi_floor/node/host.hpp"
#include "rovi_floor/outlines/occupancy.hpp"

namespace rovi_floor {

/// Holds scenes until TF has reached their stamps, so that no image callback waits for it.
class SceneQueue {
 public:
  struct Entry {
    Scene scene;
    CellImage cells;  ///< Has no kinds unless they were asked for.
    std::optional<Transform> T_base_camera;
    bool level = false;  ///< The scene's floor is the robot's, and may correct TF's tilt.
    double since_s = 0;
  };

  SceneQueue();

  /// `T_base_camera` is the pose at the stamp, if TF has it already.
  void push(const Detector& detector, bool with_cells, int64_t stamp_ns,
            const std::optional<Transform>& T_base_camera, double steady_s);
  void clear() { size_ = 0; }

  /// The oldest scene that can be moved to the base frame, or null. Valid until the next push.
  const Entry* pop(const Host& host, const std::string& camera_frame, const Parameters& parameters,
                   double steady_s);

  /// The last scene to leave was dropped for want of its transform.
  bool starved() const { return starved_; }

 private:
  Entry& at(size_t age) { return slots_[(oldest_ + age) % slots_.size()]; }
  void drop(size_t count);

  std::array<Entry, 32> slots_;
  size_t oldest_ = 0, size_ = 0;
  bool starved_ = false;
};

}  // namespace rovi_floor
