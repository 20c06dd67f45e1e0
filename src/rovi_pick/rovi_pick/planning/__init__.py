"""From an object to a grasp, a place to put it, and routes that touch nothing."""
