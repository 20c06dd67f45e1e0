# More about the ObjectAnalysis with the same stamp and id, which is published right after this.

uint8 NO_GRASP=0
uint8 UNCERTAIN=1
uint8 POSSIBLE=2
uint8 READY=3

std_msgs/Header header
uint32 id
# The verdict on the best grasp: red, orange, yellow or green.
uint8 level
# Why the verdict is no better, in plain words.
string[] warnings
# The name of the gripper that the grasps are for.
string gripper
# For each grasp in turn, the probability that it lifts the object and holds it.
float64[] lift_probabilities
# For each grasp in turn: body, rim, handle, neck or part.
string[] parts
# Open at the top, like a mug or a bowl.
bool hollow
# The ids of the objects that rest on it.
uint32[] carries
# Up to 2000 of the points that the camera saw of it, in metres.
geometry_msgs/Point32[] points
