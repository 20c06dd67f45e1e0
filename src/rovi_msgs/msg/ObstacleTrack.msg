# A moving sphere, at the stamp and in the frame of the message that lists it.

uint32 id                           # The same for as long as the sphere is followed
geometry_msgs/Point position        # Of the centre, m
geometry_msgs/Vector3 velocity      # m/s
float64 radius                      # m
float64[36] covariance              # Row-major, of x, y, z, vx, vy, vz
builtin_interfaces/Time last_seen   # Before the stamp while the sphere is hidden
