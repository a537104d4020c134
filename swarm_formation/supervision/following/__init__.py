"""Keeps the swarm with an array or work areas that move steadily. Start at `formation.py`.

`motion.py` estimates velocities from noisy poses and tells a jump from steady motion. `scene.py`
applies that to the array and the areas, and forecasts them. `steering.py` makes the short plans
that lead from the drones' moving state to their moving slots.
"""
