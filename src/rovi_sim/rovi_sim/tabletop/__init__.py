"""Objects on a table, a camera over it, and a hand that tries grasps."""
