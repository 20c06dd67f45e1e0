"""Camera poses, joint offsets and link lengths of an arm, from ordinary cameras."""
