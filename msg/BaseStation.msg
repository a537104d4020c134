# The base station's antenna array.
std_msgs/Header header

# The array's centre. Its x axis is boresight, columns run along y and rows along z.
geometry_msgs/Pose pose
uint32 columns
uint32 rows
float64 spacing_wavelengths
float64 carrier_hz
string element_pattern  # "isotropic" (also when empty) or "tr38901"
