"""Stage 3: propose grasps, check them for clearance, and rank them."""
