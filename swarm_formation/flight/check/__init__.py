"""The exact check of a plan. It shares no code with planning. Start at `checker.py`."""
