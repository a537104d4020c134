"""Bends rough paths until they are smooth and clear, by a penalty method on B-splines.

Start at `bend.py`, which improves a `Draft` round by round. Each round minimises `cost.py` over the
moves in `modes.py`. The cost's main terms keep drones apart (`crowding.py`, with `chord_pairs.py`,
and `parting.py` at the two ends) and out of the zones (`corridor.py`). `opening.py` says how much
clearance can be asked of drones that start or end in a crowd.
"""
