#pragma once

#include <array>

#include "rovi_floor/host.hpp"
#include "rovi_floor/parameters.hpp"
#include "rovi_floor/scene.hpp"

namespace rovi_floor {

/// Holds scenes until TF has reached their stamps, so that no image callback waits for it.
class SceneQueue {
 public:
  SceneQueue();

  void push(const Scene& scene, int64_t stamp_ns, double steady_s);
  void clear() { size_ = 0; }

  /// The oldest scene that can be moved to the base frame, or null. Valid until the next push.
  const Scene* pop(const Host& host, const std::string& camera_frame, const Parameters& parameters,
                   double steady_s);

  /// The last scene to leave was dropped for want of its transform.
  bool starved() const { return starved_; }

 private:
  struct Slot {
    Scene scene;
    double since_s = 0;
  };

  Slot& at(size_t age) { return slots_[(oldest_ + age) % slots_.size()]; }
  void drop(size_t count);

  std::array<Slot, 32> slots_;
  size_t oldest_ = 0, size_ = 0;
  bool starved_ = false;
};

}  // namespace rovi_floor
