#include "rovi_floor/scene.hpp"

#include <algorithm>

namespace rovi_floor {

void Scene::move_to(const Transform& T_base_camera) {
  const auto squared_range = [](Vec3 point) { return point.x * point.x + point.y * point.y; };
  for (Vec3& vertex : vertices) vertex = T_base_camera * vertex;
  for (auto* list : {&obstacles, &drops}) {
    for (Obstacle& obstacle : *list) {
      obstacle.nearest = T_base_camera * obstacle.nearest;
      // The point nearest the camera need not be the one nearest the base.
      float least = squared_range(obstacle.nearest);
      for (size_t i = 0; i < obstacle.vertex_count; ++i) {
        least = std::min(least, squared_range(vertices[obstacle.first_vertex + i]));
      }
      obstacle.range_m = std::sqrt(least);
    }
  }
}

}  // namespace rovi_floor
