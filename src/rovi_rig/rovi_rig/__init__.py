"""Align several fixed depth cameras with no target. Start at `rovi_rig.refine.refine`."""
