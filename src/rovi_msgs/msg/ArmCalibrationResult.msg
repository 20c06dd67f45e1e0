# How the last arm calibration ended.

std_msgs/Header header
string plan_id                              # empty for a goal of the calibrate action
bool accepted                               # all that was asked for passed its check
bool cameras_accepted                       # the cameras' poses did, even if the arm did not
string message
string[] summary                            # the result and its evidence in words, a line each
string session                              # the folder of captures, which solves again offline

ArmParameter[] offsets                      # true position = reported position + offset
ArmParameter[] lengths
geometry_msgs/TransformStamped[] cameras    # the optical frames
string[] rejected_captures                  # each with its reason
float64 held_out_error                      # m, RMS on poses left out of the fit
float64 tip_change                          # m, RMS between the URDF's tip and the calibrated one
float64 tip_std                             # m, RMS uncertainty of the calibrated tip
