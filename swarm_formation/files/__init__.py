"""Reads and writes text, tables and YAML. Start at `text.py`."""
