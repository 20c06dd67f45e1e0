# More about the objects in the DetectedObjects message with the same stamp.

std_msgs/Header header
# Of the overlay image, in pixels.
uint32 image_width
uint32 image_height
ObjectOutline[] objects
# What stands on the table but cannot be selected, in words, such as "2 out of range".
string[] left_out
