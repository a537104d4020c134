"""How the drones get where they are going: timed plans that keep the rules at every instant.

Start at `plan.py` for what a plan is, and `rules.py` for what it must respect. The folders, each
of which imports only those before it:

- `check/` decides exactly whether a plan keeps the rules.
- `smoothing/` bends rough paths until they are smooth and clear.
- `routing/` plans a flight to a formation, or a landing.
- `stopping/` brings a moving swarm to rest.

The other files here are the simple motions that they share: straight lines, lift-off and touchdown.
"""
