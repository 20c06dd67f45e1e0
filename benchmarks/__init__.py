"""Accuracy and speed, each beside its baseline.

A benchmark is a package with `run(arguments) -> figures`, and may have `add_arguments(parser)`.
"""
