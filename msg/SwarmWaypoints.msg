# A timed plan for every drone, checked for clearance and ending at rest.
#
# Drone ids[k] owns the next counts[k] entries of t, x, y, z, vx, vy and vz. Between two
# waypoints it follows the cubic that matches position and velocity at both. Before its first
# and after its last it hovers there. A drone that is not named keeps its previous plan.
std_msgs/Header header

string[] ids
uint32[] counts
float64[] t   # s from header.stamp, increasing for each drone
float64[] x   # m
float64[] y
float64[] z
float64[] vx  # m/s
float64[] vy
float64[] vz

bool landing  # the plan ends on the ground, where vehicles may disarm
