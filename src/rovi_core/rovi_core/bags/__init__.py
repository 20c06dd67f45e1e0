"""Depth frames from MCAP, db3 and ROS 1 bags, and from the RealSense SDK's recordings.

rosbags decodes the messages. The containers are walked here, because its readers need an index
and a metadata.yaml, which a power loss or a killed recorder does not leave, and because they
decompress with no limit.
"""

from rovi_core.bags.bag import bag_files, is_bag
from rovi_core.bags.depth_bag import DepthBag

BAG_SUFFIXES = (".mcap", ".db3", ".bag")

__all__ = ["BAG_SUFFIXES", "DepthBag", "bag_files", "is_bag"]
