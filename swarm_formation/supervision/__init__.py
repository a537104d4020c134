"""What the running planner sees and decides. Start at `states.py`, then read `supervisor.py`.

It sees through `tracker.py` (the drones' reports), `monitor.py` (measures of what is amiss) and
`watch.py` (which of those call for action). It knows the plan in force (`schedule.py`), the older
ones that a drone may still fly (`sent.py`), where the drones that it does not fly may be
(`obstacles.py`), and the pads (`pads.py`). `guard.py` stops the swarm when they meet. Its slow
work is in `jobs.py`, and `following/` keeps
the swarm with an array or work areas that move. `status.py` has
the words, and `memory.py` what outlives a restart.
"""
