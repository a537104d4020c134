"""Many runs at once: the paper's experiments and parameter sweeps."""
