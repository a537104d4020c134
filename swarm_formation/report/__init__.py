"""Plots, and the HTML page about a run. Start at `page.py`."""
