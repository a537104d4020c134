"""Brings a moving swarm to rest. Start at `stop.py`."""
