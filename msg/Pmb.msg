# The Poisson multi-Bernoulli density after one scan's update (arXiv:2407.14806, Lemma 2), and all else that a
# smoother on another machine needs. After a late scan, the messages that it changed are sent again: one with the same
# epoch, stamp, sensor and repeat replaces the earlier one.
#
# Arrays are flat, and matrices are by rows. A state is position, velocity and, if state_size is odd, turn rate.

std_msgs/Header header  # The scan's stamp, and the fixed frame.
uint32 epoch            # One more at each reset.
uint64 sequence         # One more for each message of a filter, so that a loss shows.
string sensor           # Whose scan this is.
uint32 repeat           # How many earlier scans that sensor gave the same stamp; usually zero.
string[] sensors        # The names of all sensors.
uint8 state_size

# The Bernoullis: one for each detection, in the order of the detection_ arrays.
float64[] bernoulli_log_odds     # log(r / (1 - r)) of the existence probability r; minus infinity for none.
float64[] bernoulli_means
float64[] bernoulli_covariances

# The Poisson intensity of missed objects: a Gaussian mixture.
float64[] poisson_log_weights
float64[] poisson_means
float64[] poisson_covariances

# The detections, in the fixed frame.
float64[] detection_positions  # x, y, z for each.
float64[] detection_variances  # An upper bound on the position's variance along any direction.
int64[] detection_indices      # In the sensor's message.
float64[] detection_sizes      # Length, width, height for each; zero if unknown.
float64[] detection_yaws       # NaN if unknown.
int64[] detection_labels       # A number that stands for the class; zero if unknown.
float64[] detection_novelties  # Log odds of being a new object against being clutter.
int64[] class_labels           # The labels in this scan, and the name of each.
string[] class_names

# The sensor's model, linearised for each detection z:
#   pD l(z | x) / clutter(z) = exp(log_scale - |values - rows x|^2 / 2)
uint8[] evidence_counts        # How many values and rows each detection has.
float64[] evidence_log_scales
float64[] evidence_values
float64[] evidence_rows        # state_size numbers for each row.
float64 detection_probability
float64 gate                   # A squared Mahalanobis distance.
float64 class_confusion        # These three are the sensor's parameters of the same names.
float64 size_std
float64 yaw_std

# The latest pose and view of each of the sensors. Limits are pairs (least, greatest) in the sensor's frame.
bool[] view_active             # False until that sensor's first scan.
float64[] view_rotations       # 3 x 3 for each, from the sensor's frame to the fixed one.
float64[] view_translations
float64[] view_regions         # x, y and z limits for each; infinite where there is none.
bool[] view_sector             # Whether the next three apply.
float64[] view_ranges
float64[] view_azimuths
float64[] view_elevations
int64[] view_labels            # 16 for each: the labels of the only classes that it sees, then zeros.

# Birth: at these Gaussians, whose weights sum to one, or anywhere in view if there are none.
float64[] birth_log_weights
float64[] birth_means
float64[] birth_covariances
float64 newborn_count          # Expected births since the previous scan.
float64 undetected_count       # Expected objects in this sensor's view that it had not yet detected.
float64 log_view_volume        # Of the area or volume over which they spread.
float64 speed_std
float64 turn_rate_std

# Motion.
string motion_model
float64 motion_noise
float64 turn_noise
float64 mean_lifetime
float64 survival               # These three are probabilities for the time since the previous scan of any sensor.
float64 hiding
float64 reappearing
