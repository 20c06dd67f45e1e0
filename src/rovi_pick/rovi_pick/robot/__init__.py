"""The arm: its kinematics, its shape, its control, and what its sensors say."""
