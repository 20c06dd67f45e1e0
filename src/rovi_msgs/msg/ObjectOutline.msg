# Where one object is in the overlay image, and how it is stacked.

# As in DetectedObject.
uint32 id
# The convex outline, as column and row of each corner in turn, in pixels.
int32[] corners
# The id of the object that it stands or leans on, or 0 for the table.
uint32 rests_on
# The ids of the objects that rest on it.
uint32[] carries
