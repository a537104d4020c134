"""Brings a moving swarm to rest, whatever is in its way. Start at `stop.py`.

`braking.py` has the plain ways to brake, and `hazards.py` what may be in the way. When plain
braking is not safe, `evasion.py` tries manoeuvres for the drones in trouble, and `harm.py` says
which of them does least harm.
"""
