"""From depth to a corrected camera, the table, its objects, and every obstacle."""
