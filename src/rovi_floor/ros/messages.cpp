#include "messages.hpp"

namespace rovi_floor {
namespace {

using rovi_msgs::msg::FloorObstacle;
using visualization_msgs::msg::Marker;

std::vector<FloorObstacle> to_list(const std::vector<Obstacle>& obstacles, const Scene& scene) {
  std::vector<FloorObstacle> list;
  for (const Obstacle& obstacle : obstacles) {
    FloorObstacle& message = list.emplace_back();
    message.id = obstacle.id;
    message.height = obstacle.height_m;
    message.range = obstacle.range_m;
    message.area_cells = static_cast<uint32_t>(obstacle.area_cells);
    for (size_t i = 0; i < obstacle.vertex_count; ++i) {
      const Vec3 vertex = scene.vertices[obstacle.first_vertex + i];
      auto& point = message.outline.points.emplace_back();
      point.x = vertex.x, point.y = vertex.y, point.z = vertex.z;
    }
  }
  return list;
}

Marker to_strip(const std_msgs::msg::Header& header, const FloorObstacle& obstacle, const char* ns,
                Vec3 rgb) {
  Marker marker;
  marker.header = header;
  marker.ns = ns;
  marker.id = static_cast<int32_t>(obstacle.id & INT32_MAX);
  marker.type = Marker::LINE_STRIP;
  marker.scale.x = 0.01;
  marker.color.r = rgb.x, marker.color.g = rgb.y, marker.color.b = rgb.z, marker.color.a = 1;
  for (const auto& vertex : obstacle.outline.points) {
    auto& point = marker.points.emplace_back();
    point.x = vertex.x, point.y = vertex.y, point.z = vertex.z;
  }
  marker.points.push_back(marker.points.front());
  return marker;
}

}  // namespace

Frame frame_of(const sensor_msgs::msg::Image& image) {
  return {image.data.data(), image.data.size(),      image.width, image.height, image.step,
          image.encoding,    image.is_bigendian != 0};
}

CameraInfo camera_info_of(const sensor_msgs::msg::CameraInfo& info) {
  return {info.width,
          info.height,
          info.k,
          info.p,
          {info.binning_x, info.binning_y},
          {info.roi.x_offset, info.roi.y_offset, info.roi.width, info.roi.height}};
}

sensor_msgs::msg::Image to_image(const std_msgs::msg::Header& header, Shape grid,
                                 const Bytes& cells) {
  sensor_msgs::msg::Image image;
  image.header = header;
  image.width = image.step = static_cast<uint32_t>(grid.w);
  image.height = static_cast<uint32_t>(grid.h);
  image.encoding = "mono8";
  image.data = cells;
  return image;
}

sensor_msgs::msg::CameraInfo to_camera_info(const std_msgs::msg::Header& header, Shape grid,
                                            const Intrinsics& lens) {
  sensor_msgs::msg::CameraInfo info;
  info.header = header;
  info.width = static_cast<uint32_t>(grid.w);
  info.height = static_cast<uint32_t>(grid.h);
  info.distortion_model = "plumb_bob";
  info.d.assign(5, 0);
  info.k = {lens.fx, 0, lens.cx, 0, lens.fy, lens.cy, 0, 0, 1};
  info.r = {1, 0, 0, 0, 1, 0, 0, 0, 1};
  info.p = {lens.fx, 0, lens.cx, 0, 0, lens.fy, lens.cy, 0, 0, 0, 1, 0};
  return info;
}

rovi_msgs::msg::FloorObstacleArray to_obstacles(const std_msgs::msg::Header& header,
                                                const Scene& scene) {
  rovi_msgs::msg::FloorObstacleArray found;
  found.header = header;
  found.obstacles = to_list(scene.obstacles, scene);
  found.drops = to_list(scene.drops, scene);
  return found;
}

visualization_msgs::msg::MarkerArray to_markers(const rovi_msgs::msg::FloorObstacleArray& found) {
  visualization_msgs::msg::MarkerArray array;
  array.markers.emplace_back().action = Marker::DELETEALL;
  array.markers.front().header = found.header;
  for (const auto& obstacle : found.obstacles) {
    array.markers.push_back(to_strip(found.header, obstacle, "obstacles", {1.0f, 0.3f, 0.1f}));
  }
  for (const auto& drop : found.drops) {
    array.markers.push_back(to_strip(found.header, drop, "drops", {0.2f, 0.5f, 1.0f}));
  }
  return array;
}

diagnostic_msgs::msg::DiagnosticArray to_diagnostics(const std::string& node_name,
                                                     const Supervisor::Status& status) {
  diagnostic_msgs::msg::DiagnosticArray array;
  auto& entry = array.status.emplace_back();
  entry.level = static_cast<uint8_t>(status.level);
  entry.name = node_name;
  entry.hardware_id = "rovi";
  entry.message = status.text;
  return array;
}

}  // namespace rovi_floor
