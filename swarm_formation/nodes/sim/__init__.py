"""The closed loop in one process, and scripted events. Start at `loop.py`."""
