#include "rovi_floor/scene_queue.hpp"

namespace rovi_floor {

SceneQueue::SceneQueue() {
  for (Slot& slot : slots_) {
    slot.scene.obstacles.reserve(64);
    slot.scene.drops.reserve(64);
    slot.scene.vertices.reserve(2048);
  }
}

void SceneQueue::drop(size_t count) {
  oldest_ = (oldest_ + count) % slots_.size();
  size_ -= count;
}

void SceneQueue::push(const Scene& scene, int64_t stamp_ns, double steady_s) {
  if (size_ == slots_.size()) {
    drop(1);
    starved_ = true;
  }
  Slot& slot = at(size_++);
  slot.scene = scene;
  slot.scene.stamp_ns = stamp_ns;
  slot.since_s = steady_s;
}

const Scene* SceneQueue::pop(const Host& host, const std::string& camera_frame, const Parameters& p,
                             double steady_s) {
  // The second is tried too: a scene from before TF's history begins must not hold up the rest.
  for (size_t age = 0; age < std::min<size_t>(size_, 2); ++age) {
    Scene& scene = at(age).scene;
    if (const auto T_base_camera = host.lookup(p.base_frame, camera_frame, scene.stamp_ns)) {
      scene.move_to(*T_base_camera);
      drop(age + 1);
      starved_ = false;
      return &scene;
    }
  }
  while (size_ > 0 && steady_s - at(0).since_s >= p.tf_timeout_s) {
    drop(1);
    starved_ = true;
  }
  return nullptr;
}

}  // namespace rovi_floor
