"""Bends paths until they are smooth and clear. Start at `bend.py`."""
