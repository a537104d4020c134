"""The public functions and their results. Start at `formations.py`."""
