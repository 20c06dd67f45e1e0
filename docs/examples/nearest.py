import rclpy
from rovi_msgs.msg import FloorFootprintArray


def on_footprints(message: FloorFootprintArray) -> None:
    ranges = [footprint.range for footprint in message.footprints]
    print(f"nearest: {min(ranges):.1f} m" if ranges else "clear", flush=True)


rclpy.init()
node = rclpy.create_node("nearest")
node.create_subscription(FloorFootprintArray, "floor/footprints", on_footprints, 5)
rclpy.spin(node)
