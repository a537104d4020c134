"""Seeded random missions with overlapping faults: `python -m benchmarks.campaign --help`.

`missions.py` draws a site and the times of its faults, `faults.py` says what each kind does, and
`world.py` flies the real planner and the built-in vehicles through them, which gives a `Log`.
`judge/` then decides from that log alone. It imports nothing of the product.
"""
