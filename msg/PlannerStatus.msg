# What the planner is doing, and how the swarm stands. A figure that is not known is NaN.
std_msgs/Header header

uint8 WAITING=0   # for the array, for drones, or for a link that is down
uint8 PLANNING=1  # the swarm brakes or hovers while the planner works
uint8 FLYING=2
uint8 SETTLED=3   # hovering in formation
uint8 HOLDING=4   # hovering on command, or after a fault
uint8 LANDING=5
uint8 LANDED=6
uint8 REFUSED=7   # no safe flight was found; the swarm hovers, and the planner tries again
uint8 state
string reason

uint8 OK=0
uint8 WARNING=1
uint8 ERROR=2
uint8 level

float64 seconds_to_arrival  # until the present plan ends; 0 at rest

string[] closest_pair       # the ids of the two nearest drones; empty with fewer than two
float64 closest_distance_m

string worst_sinr_id        # the drone with the lowest measured SINR
float64 worst_sinr_db
float64 throughput_bps_hz   # of the whole swarm, from the measured SINRs
float64 throughput_mbps     # NaN without link.bandwidth_mhz
