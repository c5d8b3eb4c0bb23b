# What is there now, from the scans up to the stamp alone. An object that is not listed has gone.
# Arrays are flat: object i has ids[i], positions[3 i] to positions[3 i + 2], and so on. Units are SI.

# The stamp of the newest scan, and the fixed frame.
std_msgs/Header header

# One more after each reset, as on ~/trajectories.
uint32 epoch

# 2 or 3. It sets the size of each covariance.
uint8 dimensions

# The sensors' names, in the order of each object's `detections`.
string[] sensors

# The ids of ~/trajectories.
uint64[] ids

# x, y, z of each object. In 2D, z is the recent height of its detections.
float64[] positions

# vx, vy, vz of each object.
float64[] velocities

# Each object's covariance, row by row: 16 values over x, y, vx, vy in 2D, and 36 over x, y, z, vx, vy, vz in 3D.
float64[] covariances

# Each object's heading about z: that of its detections where they have one, or else the direction of travel.
float64[] yaws

# For each object, one value for each of `sensors`: the index of the object's detection
# in that sensor's message of this stamp, or -1 for none.
# If a sensor gave several messages one stamp, the indices run on from each to the next.
int32[] detections

# The probability that each object is real and still there.
float64[] existence

# Each object's likeliest class; empty if unknown.
string[] class_ids

# Length, width and height of each object; zero if unknown.
float64[] sizes

# Seconds since each object's first detection.
float64[] ages

# Whether the last scan that could see each object missed it, so that its state is a prediction.
bool[] coasting
