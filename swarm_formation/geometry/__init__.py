"""Shapes and their distances. Start at `shapes.py`."""
