// The floor job with no ROS: learn an empty floor, then find a box on it.
#include <cstdio>

#include "rovi_floor/calibration/calibration.hpp"
#include "rovi_floor/detector.hpp"

using namespace rovi_floor;

constexpr uint32_t kWidth = 640, kHeight = 480;
const Intrinsics kCamera{400, 400, 319.5, 239.5};

/// Stands in for a level camera 0.5 m over the floor, with a 0.2 m box `box_m` ahead, or none for
/// 0.
Millimetres capture(float box_m) {
  Millimetres depth(kWidth * kHeight);
  for (uint32_t i = 0; i < depth.size(); ++i) {
    const Vec3 ray = kCamera.ray(i % kWidth, i / kWidth), hit = ray * box_m;
    const bool on_box = std::abs(hit.x) < 0.1f && hit.y > 0.3f && hit.y < 0.5f;
    depth[i] = to_table(1000 * (on_box ? box_m : ray.y > 0.05f ? 0.5f / ray.y : 0));
  }
  return depth;
}

int main() {
  const Parameters parameters;
  Reducer reducer;
  const auto reduce = [&](const Millimetres& depth) -> const DepthGrid& {
    const auto* bytes = reinterpret_cast<const uint8_t*>(depth.data());
    return reducer.reduce({bytes, 2 * depth.size(), kWidth, kHeight, 2 * kWidth},
                          parameters.cell_size_px);
  };
  Samples empty;
  empty.add(reduce(capture(0)));
  Detector detector(calibrate(empty, {"camera", kCamera, {}}, parameters).lut, kCamera, parameters);

  detector.detect(reduce(capture(1.5f)));
  Scene scene = detector.scene();
  scene.move_to(ground_from_camera(detector.floor()));
  for (const Obstacle& obstacle : scene.obstacles) {
    std::printf("%.1f m high, %.1f m away\n", obstacle.height_m, obstacle.range_m);
  }
}
