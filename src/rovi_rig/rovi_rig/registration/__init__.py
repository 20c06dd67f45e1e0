"""Fine registration: ICP on pairs of cameras, and a pose graph over the rig."""
