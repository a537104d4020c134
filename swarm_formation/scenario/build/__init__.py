"""Turns a scenario into the small dataclasses that the maths takes."""
