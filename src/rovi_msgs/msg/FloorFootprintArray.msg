# What one depth frame shows, seen from above. A node that cannot tell publishes nothing.

# The image's stamp, and the robot's base frame.
std_msgs/Header header

# The pose of the camera's optical frame in the base frame: that of TF, with the tilt and height
# that put the measured floor at z = 0. Use it to project /floor/cells and /floor/depth.
geometry_msgs/Transform camera_pose

# Obstacles, drops, and the large patches of the robot's way that gave no depth.
FloorFootprint[] footprints
