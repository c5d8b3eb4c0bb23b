# The result of one pass of the smoother: every state stamped after `covers_from`.
#
# Keep the states stamped at or before `final_until` from each message, and you have all trajectories, each state once.
# Where stamps start near zero, as in a simulation, `covers_from` and `final_until` can be negative.

# The stamp of the newest scan that the pass saw, and the fixed frame.
std_msgs/Header header

# One more after each reset. Stamps may start again in a new epoch; ids do not.
uint32 epoch

# The previous message's `final_until`, so within an epoch a later value shows that a message was missed.
# In an epoch's first message, a time before its first scan.
builtin_interfaces/Time covers_from

# States stamped at or before this never change again, nor do their ids. Later ones are provisional.
builtin_interfaces/Time final_until

# 2 or 3. It sets the size of each covariance.
uint8 dimensions

# The sensors' names, in the order of each state's `detections`.
string[] sensors

Trajectory[] trajectories
