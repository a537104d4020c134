"""What follows the waypoints. Start at `follower.py`, which every kind of vehicle shares.

`multirotor.py` and `simulation.py` are the built-in vehicles. `fleet.py` commands vehicles that
report odometry, such as those in `gazebo/`, and `px4/` commands PX4 autopilots.
"""
