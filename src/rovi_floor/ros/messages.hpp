// Conversions between the core's types and ROS messages.
#pragma once

#include <diagnostic_msgs/msg/diagnostic_array.hpp>
#include <rovi_msgs/msg/floor_obstacle_array.hpp>
#include <sensor_msgs/msg/camera_info.hpp>
#include <sensor_msgs/msg/image.hpp>
#include <visualization_msgs/msg/marker_array.hpp>

#include "rovi_floor/supervisor.hpp"

namespace rovi_floor {

Frame frame_of(const sensor_msgs::msg::Image& image);
CameraInfo camera_info_of(const sensor_msgs::msg::CameraInfo& info);

sensor_msgs::msg::Image to_image(const std_msgs::msg::Header& header, Shape grid,
                                 const Bytes& cells);
sensor_msgs::msg::CameraInfo to_camera_info(const std_msgs::msg::Header& header, Shape grid,
                                            const Intrinsics& lens);
rovi_msgs::msg::FloorObstacleArray to_obstacles(const std_msgs::msg::Header& header,
                                                const Scene& scene);

/// Deletes all earlier markers, then draws each outline as a closed strip.
visualization_msgs::msg::MarkerArray to_markers(const rovi_msgs::msg::FloorObstacleArray& found);

diagnostic_msgs::msg::DiagnosticArray to_diagnostics(const std::string& node_name,
                                                     const Supervisor::Status& status);

}  // namespace rovi_floor
