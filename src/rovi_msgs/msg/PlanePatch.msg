# The part of a plane that was seen.

# When false, the other fields mean nothing.
bool found
# Unit length, pointing away from the table.
geometry_msgs/Vector3 normal
geometry_msgs/Point centroid
uint32 inlier_count
# Square metres.
float64 area
