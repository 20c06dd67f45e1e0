# The ground that one obstacle, drop or unknown patch takes up, seen from above.

# The values that its cells have in /floor/cells.
uint8 UNKNOWN=0
uint8 OBSTACLE=2
uint8 DROP=3
uint8 kind

# That of the same thing in /floor/obstacles, or 0 if it is not listed there.
uint32 id

# On the floor, in metres. The last vertex joins the first.
geometry_msgs/Polygon polygon

# Highest visible point over the floor, in metres. For a drop, the lowest, and negative.
float32 height

# Horizontal distance from the frame's origin to the nearest point, in metres.
float32 range
