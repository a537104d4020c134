"""The helpers of `formation_planner`: its `~/fly` action, and its memory across a restart."""
