"""The input: what one camera saw, and roughly from where."""

from rovi_core.camera import CameraCapture

__all__ = ["CameraCapture"]
