"""Where the drones should hover: the limits and the methods that optimise within them."""
