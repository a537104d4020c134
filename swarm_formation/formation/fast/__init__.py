"""The fast method: lattice starts, then ranges and angles descend together."""
