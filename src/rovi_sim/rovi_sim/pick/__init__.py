"""An arm at a table, with objects, a basket, and things that stand or move in its way."""
