# A robot that already runs Nav2 on a lidar. The tests put config/nav2.yaml on top.
planner_server:
  ros__parameters:
    planner_plugins: [GridBased]
    GridBased: {plugin: "nav2_navfn_planner::NavfnPlanner"}

controller_server:
  ros__parameters:
    controller_frequency: 10.0
    failure_tolerance: 5.0
    FollowPath:
      plugin: nav2_regulated_pure_pursuit_controller::RegulatedPurePursuitController
      desired_linear_vel: 0.4
      lookahead_dist: 0.4
      rotate_to_heading_angular_vel: 0.8
    controller_plugins: [FollowPath]
    goal_checker_plugins: [goal_checker]
    goal_checker: {plugin: "nav2_controller::SimpleGoalChecker", yaw_goal_tolerance: 3.2}

local_costmap:
  local_costmap:
    ros__parameters:
      global_frame: odom
      robot_base_frame: base_footprint
      rolling_window: true
      width: 6
      height: 6
      resolution: 0.05
      robot_radius: 0.22
      voxel_layer:
        plugin: nav2_costmap_2d::VoxelLayer
        observation_sources: scan
        scan: {topic: /scan, data_type: LaserScan, clearing: true, max_obstacle_height: 2.0}
      inflation_layer: {plugin: "nav2_costmap_2d::InflationLayer", inflation_radius: 0.5}

global_costmap:
  global_costmap:
    ros__parameters:
      global_frame: map
      robot_base_frame: base_footprint
      track_unknown_space: true
      resolution: 0.05
      robot_radius: 0.22
      update_frequency: 2.0
      static_layer: {plugin: "nav2_costmap_2d::StaticLayer"}
      obstacle_layer:
        plugin: nav2_costmap_2d::ObstacleLayer
        observation_sources: scan
        scan: {topic: /scan, data_type: LaserScan, clearing: true, max_obstacle_height: 2.0}
      inflation_layer:
        plugin: nav2_costmap_2d::InflationLayer
        inflation_radius: 0.7
        cost_scaling_factor: 3.0

collision_monitor:
  ros__parameters:
    base_frame_id: base_footprint
    cmd_vel_in_topic: cmd_vel_smoothed
    cmd_vel_out_topic: cmd_vel_checked
    stop_pub_timeout: 600.0
    polygons: [Stop]
    Stop: {type: circle, radius: 0.8, action_type: stop}
    scan: {type: scan, topic: scan, enabled: false}
