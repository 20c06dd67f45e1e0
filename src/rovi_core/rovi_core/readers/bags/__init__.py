"""Depth frames from MCAP, db3 and ROS 1 bags, and from the RealSense SDK's recordings.

rosbags reads each whole file, and decodes the messages. It needs the index at a file's end, which a
power loss or a killed recorder does not leave, so `recovery` walks such a file from its start. It
also takes one whose index is incomplete, or whose clock stepped back.
"""

from rovi_core.readers.bags.bag import bag_files, is_bag
from rovi_core.readers.bags.depth_bag import DepthBag

BAG_SUFFIXES = (".mcap", ".db3", ".bag")

__all__ = ["BAG_SUFFIXES", "DepthBag", "bag_files", "is_bag"]
