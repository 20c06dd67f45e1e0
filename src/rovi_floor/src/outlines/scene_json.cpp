#include <algorithm>

#include "rovi_floor/outlines/scene.hpp"

namespace rovi_floor {
namespace {

/// printf would take longer than finding the obstacles, and follows the locale.
void add_metres(std::string& text, float metres) {
  const long rounded = std::lround(1000.0 * metres), millimetres = std::abs(rounded);
  if (rounded < 0) text += '-';
  text += std::to_string(millimetres / 1000) += '.';
  for (const int place : {100, 10, 1}) text += static_cast<char>('0' + millimetres / place % 10);
}

void add_polygon(std::string& text, Polygon polygon, const Scene& scene) {
  for (size_t i = 0; i < polygon.count; ++i) {
    const Vec3 vertex = scene.vertices[polygon.first + i];
    add_metres(text += i ? "], [" : "[[", vertex.x);
    add_metres(text += ", ", vertex.y);
    add_metres(text += ", ", vertex.z);
  }
  text += "]]";
}

void add_list(std::string& text, const std::vector<Obstacle>& things, bool only_voids,
              const Scene& scene) {
  text += '[';
  for (const Obstacle& thing : things) {
    if (only_voids && thing.kind != kUnknown) continue;
    if (text.back() == '}') text += ", ";
    text += "{\"id\": " + std::to_string(thing.id) +
            ", \"area_cells\": " + std::to_string(thing.area_cells);
    add_metres(text += ", \"height_m\": ", thing.height_m);
    add_metres(text += ", \"range_m\": ", thing.range_m);
    add_polygon(text += ", \"contour\": ", thing.outline, scene);
    add_polygon(text += ", \"footprint\": ", thing.footprint, scene);
    text += '}';
  }
  text += ']';
}

}  // namespace

std::string to_json_members(const Scene& scene) {
  std::string text;
  add_list(text += "\"obstacles\": ", scene.obstacles, false, scene);
  add_list(text += ", \"drops\": ", scene.drops, false, scene);
  add_list(text += ", \"unknown\": ", scene.obstacles, true, scene);
  return text;
}

}  // namespace rovi_floor
