# docs/rig.md explains every parameter. The cameras' names come from the launch file's `cameras`.
rig_refiner:
  ros__parameters:
    world_frame: world
    icp: true
    band_height: 0.3  # higher is more accurate, if nothing up there moves
    max_rotation_deg: 5.0
    max_translation_m: 0.1
