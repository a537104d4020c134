"""How the drones get there: trajectories, their clearance check, and when to replan."""
