"""What the launch files share. Start at `shared.py`."""
