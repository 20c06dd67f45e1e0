version: 1
world_frame: world
cameras:
  left:
    parent: left_mount
    T_parent_link:
    - [1.0, 0.0, 0.0, 0.01]
    - [0.0, 1.0, 0.0, -0.02]
    - [0.0, 0.0, 1.0, 0.03]
    - [0.0, 0.0, 0.0, 1.0]
    T_world_rough:
    - [1.0, 0.0, 0.0, 1.0]
    - [0.0, 1.0, 0.0, 2.0]
    - [0.0, 0.0, 1.0, 1.5]
    - [0.0, 0.0, 0.0, 1.0]
