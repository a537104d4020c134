"""What the running planner sees and decides. Start at `supervisor.py`."""
