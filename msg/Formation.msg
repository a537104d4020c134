# Where the planner sends each drone, and what it predicts there. The arrays are parallel.
std_msgs/Header header

string[] ids
float64[] x  # m
float64[] y
float64[] z
float64[] sinr_db
float64[] rate_bps_hz

float64 sum_rate_bps_hz      # with the linear receiver
float64 sum_capacity_bps_hz  # with successive interference cancellation
float64 upper_bound_bps_hz
float64 solve_time_s
