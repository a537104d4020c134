"""Many runs at once. Start at `sweep.py` for parameter sweeps, or `paper.py` for the figures."""
