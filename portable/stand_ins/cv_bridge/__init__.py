"""A stand-in for the part of Jazzy's cv_bridge that rovi calls. It converts no colours."""

import re

import numpy as np
from sensor_msgs.msg import Image

_DTYPES = {"8U": "u1", "8S": "i1", "16U": "u2", "16S": "i2", "32S": "i4", "32F": "f4", "64F": "f8"}
_ALIASES = {
    "mono8": "8UC1",
    "mono16": "16UC1",
    "rgb8": "8UC3",
    "bgr8": "8UC3",
    "rgba8": "8UC4",
    "bgra8": "8UC4",
}


class CvBridgeError(TypeError):
    """An encoding is unknown."""


class CvBridge:
    def imgmsg_to_cv2(self, img_msg: Image) -> np.ndarray:
        layout = re.fullmatch(r"(\d+[USF])C(\d+)", _ALIASES.get(img_msg.encoding, img_msg.encoding))
        if layout is None or layout[1] not in _DTYPES:
            raise CvBridgeError(f"Unrecognized image encoding [{img_msg.encoding}]")
        dtype, channels = np.dtype(_DTYPES[layout[1]]), int(layout[2])
        padded: np.ndarray = np.ndarray(
            (img_msg.height, img_msg.step // (dtype.itemsize * channels), channels),
            dtype.newbyteorder(">" if img_msg.is_bigendian else "<"),
            img_msg.data,
        )
        image = np.ascontiguousarray(padded[:, : img_msg.width], dtype)
        return image[:, :, 0] if channels == 1 else image
