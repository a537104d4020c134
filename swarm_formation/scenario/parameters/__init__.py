"""Every parameter, declared once, by section. Start at `declare.py`."""
