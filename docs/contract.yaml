# What each stack offers on the ROS graph. `rovi check STACK` holds a live graph against it.
#
# A stack has
#   extends      a stack whose entries it includes
#   topics       name: the keys below
#   services     name: {type, modes}
#   actions      name: {type, modes}
#   transforms   a list of {target, source, modes}, each of which TF must resolve
#
# A topic has a `type`, and may have
#   kind         stream    (the default) it is published, and messages keep coming
#                latched   a subscriber that joins late gets the last message
#                event     it has a publisher, which speaks when it has something to say
#                optional  a parameter turns it on; whatever it carries is checked
#                input     the stack subscribes to it
#   frame        the frame in its header, or in each of its markers
#   encodings    the encodings that an image may have
#   starts_with  the words that a string may begin with
#   min_rate_hz  by header stamps, so in simulated time where that is in use
#   modes        the modes that have it (default: all); checked with `--mode`
version: 1

stacks:
  camera:
    topics:
      /camera/depth/image:
        type: sensor_msgs/msg/Image
        encodings: [16UC1, 32FC1]
        frame: camera_depth_optical_frame
        min_rate_hz: 5
      /camera/depth/camera_info:
        type: sensor_msgs/msg/CameraInfo
        frame: camera_depth_optical_frame
        min_rate_hz: 5
      /clock: {type: rosgraph_msgs/msg/Clock, modes: [sim]}
      /cmd_vel: {type: geometry_msgs/msg/Twist, kind: input, modes: [sim]}
      /odom: {type: nav_msgs/msg/Odometry, frame: odom, modes: [sim]}
    transforms:
      - {target: base_footprint, source: camera_link}
      - {target: camera_link, source: camera_depth_optical_frame}
      - {target: odom, source: base_footprint, modes: [sim]}

  depth_perception:
    extends: camera
    topics:
      /floor/bins: &grid
        type: sensor_msgs/msg/Image
        encodings: [mono8]
        frame: camera_depth_optical_frame
        min_rate_hz: 5
      /floor/mask: *grid
      /floor/drop_mask: *grid
      /floor/camera_info: {type: sensor_msgs/msg/CameraInfo, frame: camera_depth_optical_frame}
      /floor/obstacles:
        type: rovi_msgs/msg/FloorObstacleArray
        frame: base_footprint
        min_rate_hz: 5
      /floor/markers:
        type: visualization_msgs/msg/MarkerArray
        kind: optional
        frame: base_footprint
      /floor/state:
        type: std_msgs/msg/String
        kind: latched
        starts_with: [CALIBRATING, RUNNING, STALE, BLIND]
      /diagnostics: {type: diagnostic_msgs/msg/DiagnosticArray}
    services:
      /floor/recalibrate: {type: std_srvs/srv/Trigger}
