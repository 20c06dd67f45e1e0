# One calibrated number of an arm: a joint offset in radians or a link length in metres.

string name       # the joint that is offset, or the joint that the link ends at
float64 nominal   # in the URDF
float64 value
float64 std       # one standard deviation
bool observed     # false if the captures left it at its prior, or if it fixes the gauge
