"""The node, and all of the graph that the page can reach."""
