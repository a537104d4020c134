# Where drones are. Several publishers may each send some of the drones.
# Frame "map": east-north-up, ground at z = 0. The arrays are parallel.
std_msgs/Header header

string[] ids
float64[] x   # m
float64[] y
float64[] z
float64[] vx  # m/s; all three may be empty when velocity is unknown
float64[] vy
float64[] vz

# True for a drone that will not follow waypoints, because a pilot or a failsafe has it.
# The planner treats it as an obstacle. Empty means that all follow.
bool[] uncontrolled
