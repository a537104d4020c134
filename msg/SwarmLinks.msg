# Each drone's uplink, as measured. The arrays are parallel.
std_msgs/Header header

string[] ids
float64[] sinr_db          # behind the linear receiver (LMMSE by default)
float64[] rate_bps_hz      # log2(1 + SINR)
float64[] sic_rate_bps_hz  # with successive interference cancellation, decoded in this order
float64[] rate_mbps        # rate_bps_hz times the bandwidth; empty without a bandwidth

float64 sum_rate_bps_hz
float64 sum_capacity_bps_hz
float64 upper_bound_bps_hz
float64 sum_rate_mbps      # 0 without a bandwidth
