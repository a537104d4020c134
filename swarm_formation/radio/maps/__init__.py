"""Channel maps: the paths at many points of a site, traced once and then used without a tracer.

Start at `channel_map.py`, which gives the paths between the points. `making.py` makes a map from
the points of `sampling.py`, the paths of `tracer.py` and the shapes of `obstacles.py`.
`files/channel_map.py` reads and writes the file.
"""
