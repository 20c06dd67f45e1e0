# What one depth frame shows. Empty lists mean a clear floor: a node that cannot tell
# publishes nothing, and says why on its state topic.

# The image's stamp, and the robot's base frame.
std_msgs/Header header

FloorObstacle[] obstacles
FloorObstacle[] drops
