# One message for each usable camera frame, with its stamp. No message means no knowledge.

std_msgs/Header header
ObstacleTrack[] tracks
