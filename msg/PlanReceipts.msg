# Which plan each drone has, at header.stamp. The arrays are parallel.
# Several publishers may each send some of the drones. Send one at once when a plan is taken, and
# otherwise ten times a second.
std_msgs/Header header

string[] ids
# The header.stamp, in nanoseconds, of the latest SwarmWaypoints that the drone took; 0 for none.
int64[] plan_stamp_ns
