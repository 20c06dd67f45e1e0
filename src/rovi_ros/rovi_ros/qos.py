"""Quality-of-service profiles."""

from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy

LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)

SENSOR_INPUT = QoSProfile(depth=2, reliability=ReliabilityPolicy.BEST_EFFORT)
"""Hears best-effort and reliable publishers alike, and lets no backlog grow."""

LATEST = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)
"""For what steers an arm, where an older message is worse than none."""

ALL_STATIC_TF = QoSProfile(depth=100, durability=DurabilityPolicy.TRANSIENT_LOCAL)
"""Every publisher on `/tf_static` latches a message of its own, and each must be heard."""
