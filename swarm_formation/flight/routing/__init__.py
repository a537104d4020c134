"""Who flies where, and by which way. Start at `route.py`."""
