# The complex uplink channel H, with transmit power included and noise power 1.
# Entry [m, k] is at index m * len(ids) + k, for antenna m = row * columns + column.
std_msgs/Header header

string[] ids
uint32 antennas
float64[] real
float64[] imag
