"""Quality-of-service profiles."""

from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy

LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)

SENSOR_INPUT = QoSProfile(depth=2, reliability=ReliabilityPolicy.BEST_EFFORT)
"""Hears best-effort and reliable publishers alike, and lets no backlog grow."""
