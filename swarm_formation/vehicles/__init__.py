"""What follows the waypoints: the built-in multirotors, PX4 and Gazebo."""
