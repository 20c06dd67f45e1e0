"""Pictures of detections and results."""
