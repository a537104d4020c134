"""Flying PX4 vehicles in offboard mode, whichever link carries the messages.

Start at `swarm.py`, which steps every vehicle. Each has a state machine (`offboard.py`) and what
it has reported (`telemetry.py`, `origin.py`). `start.py` arms them in lockstep, once
`readiness.py` has no objection; that asks `cross_check.py` and `lift_off.py`. `failsafes.py`
judges an autopilot's parameters. A link implements `protocol.py`: the `mavlink*.py` files are one,
and `nodes/px4/dds.py` is the other.
"""
