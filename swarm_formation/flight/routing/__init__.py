"""Who flies where, and by which way.

Start at `route.py`, which assigns the targets and tries flights until one passes the checker, or
at `landing.py`, which chooses where to land. `transit.py` makes one such try: `guides.py` finds
each drone a way of its own, `first_draft.py` puts them all on one clock, and `smoothing/` does the
rest. A guide turns at the points of `corners.py`, and `airspace.py` says which lines are clear.
`escape.py` first frees the drones that start inside a zone, by the legs of `ways_out.py`.
"""
