"""The closed loop in one process. Start at `loop.py`.

`recorder.py` listens to the nodes, `ending.py` decides when the run is over, `events.py` plays an
operator's part in scripted events, and `bag.py` writes a bag.
"""
