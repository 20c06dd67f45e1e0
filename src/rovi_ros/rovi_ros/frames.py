"""TF as matrices, where a failed look-up is an error with a reason."""

from builtin_interfaces.msg import Time as Stamp
from rclpy.node import Node
from rclpy.time import Time
from tf2_ros import Buffer, TransformException, TransformListener

from rovi_core.arrays import Array
from rovi_core.errors import NoAnswerError
from rovi_ros.convert import matrix_of


class MissingTransformError(NoAnswerError):
    """TF does not connect the two frames at that time."""


class Frames:
    """Listens to TF on `node`, which must be spinning."""

    def __init__(self, node: Node) -> None:
        self.buffer = Buffer()
        self._listener = TransformListener(self.buffer, node)

    def lookup(self, target: str, source: str, stamp: Stamp | None = None) -> Array:
        """The 4x4 pose in metres of frame `source` in frame `target`, at `stamp` or else the
        latest.

        It never waits, and raises MissingTransformError if TF has none.
        """
        # ROS 1 bags and old drivers write a leading slash, which tf2 refuses.
        target, source = target.lstrip("/"), source.lstrip("/")
        try:
            time = Time() if stamp is None else Time.from_msg(stamp)
            return matrix_of(self.buffer.lookup_transform(target, source, time))
        except (TransformException, ValueError) as error:
            raise MissingTransformError(f"no TF from '{source}' to '{target}': {error}") from None
