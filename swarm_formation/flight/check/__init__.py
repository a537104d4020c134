"""The exact check that every plan passes before it is flown. It shares no code with planning.

Start at `checker.py`. It asks `clearance.py` where the drones are and `motion.py` how they move,
and reports what is wrong as in `breach.py`. `curves.py` holds the geometry that makes it exact.
"""
