"""Shapes, and how far points, curves and drones are from them and from each other.

Start at `shapes.py` for what drones keep out of, `zones.py` for measuring many of them at once,
and `separation.py` for the distance between two drones.
"""
