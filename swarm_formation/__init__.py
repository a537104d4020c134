"""Capacity-optimal, collision-free drone formations for a multi-antenna base station."""

from pkgutil import extend_path

# The generated messages live in the install tree; find them from a checkout too.
__path__ = extend_path(__path__, __name__)
