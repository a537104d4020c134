"""Where the drones should hover: the limits, the objectives, and the methods that optimise.

Start at `solve.py`, which takes the `Problem` of `problem.py`. `limits.py` and `work_areas.py` say
where a formation may be, and `objective.py` what it is worth. The methods are `fast/`, `paper/`
and `random_swarm.py`.
"""
