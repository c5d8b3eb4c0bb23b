# One object's states, oldest first, in the frame of the TrajectorySet that holds it.
# Arrays are flat: state i has stamps[i], positions[3 i] to positions[3 i + 2], and so on. Units are SI.

# The same in every message and on ~/objects. It is never given to another object.
uint64 id

# Whether the trajectory lasts until the set's stamp.
bool alive

# The probability that this is a real object.
float64 existence

# The likeliest class; empty if unknown.
string class_id

# Length, width and height; zero if unknown.
float64[3] size

# Nanoseconds, rising. A long occlusion leaves a hole.
int64[] stamps

# x, y, z of each state. In 2D, z is the recent height of the object's detections.
float64[] positions

# vx, vy, vz of each state.
float64[] velocities

# Each state's covariance, row by row: 16 values over x, y, vx, vy where the set's `dimensions` is 2,
# and 36 over x, y, z, vx, vy, vz where it is 3.
float64[] covariances

# Each state's heading about z: that of its detections where they have one, or else the direction of travel.
float64[] yaws

# For each state, one value for each of the set's `sensors`: the index of the state's detection
# in that sensor's message of the same stamp, or -1 for none.
# If a sensor gave several messages one stamp, the indices run on from each to the next.
int32[] detections
