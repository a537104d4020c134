"""A Gazebo world of quadrotors, and the bridge that joins it to ROS. Start at `world.py`."""
