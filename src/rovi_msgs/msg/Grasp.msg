# Where a two-finger gripper can take an object. Metres; directions have unit length.

# Midway between the fingers.
geometry_msgs/Point point
# The way the hand travels on its way in.
geometry_msgs/Vector3 approach
# The line along which the fingers move.
geometry_msgs/Vector3 closing
# The object's width between the fingers.
float64 width
# How far to open the fingers on the way in.
float64 opening
# From 0 to 1.
float64 confidence
# The same as a pose: z is the approach and y the closing direction.
geometry_msgs/Pose pose
