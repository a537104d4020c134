"""Fences and buildings from KML, GeoJSON and QGroundControl plans.

Each format's reader gives `Feature`s in degrees; `fence.py` and `buildings.py` say what they mean.
Start at those two.
"""
