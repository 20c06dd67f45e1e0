"""The shape of an object on a table, and where a gripper can take it."""
