# The detector's own names for the ids of an ObjectSet or a TrajectorySet, for sensors with `use_tags`. It is published
# just before that message, with the same header and epoch. An id with no tag is left out.

std_msgs/Header header
uint32 epoch
uint64[] ids
string[] tags
