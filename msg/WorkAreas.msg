# The ball that each named drone must hover in. The arrays are parallel.
# It replaces the areas of the drones that it names, and leaves the others as they are.
std_msgs/Header header

string[] ids
float64[] x       # m, the ball's centre
float64[] y
float64[] z
float64[] radius  # m; infinity frees the drone
