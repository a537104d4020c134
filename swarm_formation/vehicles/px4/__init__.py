"""Flying PX4 in offboard mode: one state machine, whichever link carries it."""
