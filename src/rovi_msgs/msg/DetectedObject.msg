# One object that can be selected.

# Stays the same from frame to frame while the object stays where it is.
uint32 id
# Its value in the label image, or 0 when it was found by standing on the table.
int32 label
# The mean of its visible points, in metres. NaN when it has no depth.
geometry_msgs/Point centroid
uint32 point_count
# Left, top, width and height of its box in the overlay image, in pixels.
uint32[4] box
