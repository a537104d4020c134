"""What the nodes share: parameters, topics and message conversion. Start at `base.py`."""
