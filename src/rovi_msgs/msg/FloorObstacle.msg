# One obstacle on the floor, or one drop in it, in the frame of the enclosing message.

# Stays the same while the obstacle stays in view.
uint32 id

# The silhouette as the camera sees it, in metres. The last vertex joins the first.
# A drop's outline lies in the plane of the floor.
geometry_msgs/Polygon outline

# Highest visible point over the floor, in metres. For a drop, the lowest, and negative.
float32 height

# Horizontal distance from the frame's origin to the nearest point, in metres.
float32 range

# Cells that it covers in the mask.
uint32 area_cells
