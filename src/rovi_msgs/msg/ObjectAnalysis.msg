# The answer to one selection. Metres, in the frame and at the time of the frozen depth image.

uint8 ANALYZED=0
uint8 NO_DEPTH=1
uint8 FAILED=2

std_msgs/Header header
uint32 id
uint8 outcome
# In plain words, as on the overlay.
string summary
# Why there is no grasp or no analysis; empty otherwise.
string reason

# The rest is filled when the outcome is ANALYZED.
PlanePatch table
PlanePatch top

# The visible points, without outliers: their mean, the furthest one's distance from it, and count.
geometry_msgs/Point body_centroid
float64 body_radius
uint32 point_count

# box, cylinder, sphere or irregular.
string shape
float64 shape_confidence
# Of a sphere or a cylinder; 0 otherwise.
float64 radius
# Of a cylinder, along its axis; 0 otherwise.
float64 height
# The oriented box around the whole object, hidden side included. A cylinder's axis is its z.
geometry_msgs/Pose pose
geometry_msgs/Vector3 extents
# Root mean square distance of the points that the shape explains.
float64 residual
float64 flat_share
float64 curved_share
# 1/m.
float64 mean_curvature
# The share of the surface that the camera saw.
float64 seen_share

bool graspable
# The best first. Empty unless graspable.
Grasp[] grasps
