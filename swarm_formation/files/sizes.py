"""The largest swarm and the largest coordinate that any input may have."""

MAX_DRONES = 1024
MAX_DISTANCE_M = 1e6
