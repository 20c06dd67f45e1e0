#include <rclcpp/rclcpp.hpp>
#include <rovi_msgs/msg/floor_footprint_array.hpp>

int main(int argc, char** argv) {
  using rovi_msgs::msg::FloorFootprintArray;
  rclcpp::init(argc, argv);
  const auto node = rclcpp::Node::make_shared("nearest");
  const auto subscription = node->create_subscription<FloorFootprintArray>(
      "floor/footprints", 5, [&](const FloorFootprintArray& message) {
        float nearest = INFINITY;
        for (const auto& footprint : message.footprints)
          nearest = std::min(nearest, footprint.range);
        RCLCPP_INFO(node->get_logger(), "nearest: %.1f m", nearest);
      });
  rclcpp::spin(node);
}
