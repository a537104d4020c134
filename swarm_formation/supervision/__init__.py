"""What the running planner sees and decides. Start at `states.py`, then read `supervisor.py`.

- It sees through `tracker.py` (the drones' reports), `receipts.py` (which plan each has),
  `monitor.py` and `delivery.py` (measures of what is amiss) and `watch.py` (which of those call for
  action).
- It knows the plan in force (`schedule.py`), the older plans that a drone may still fly
  (`sent.py`), where the drones that it does not fly may be (`obstacles.py`), and `pads.py`.
- `guard.py` keeps the plan in force safe, and `unreachable.py` the drones that do not get it.
  `jobs.py` is the slow work that finds the next plan, and `following/` keeps the swarm with an
  array or work areas that move.
- `outbox.py` has what to publish, `status.py` the words for users, and `memory.py` what outlives a
  restart.

`scenario/planner.py` puts it together for a scenario.
"""
