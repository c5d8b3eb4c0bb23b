# Which ids of an ObjectSet or a TrajectorySet have been seen to move. It is published just before that message,
# with the same header and epoch. Someone who walks and then stands has been seen to move.

std_msgs/Header header
uint32 epoch
uint64[] moving_ids
uint64[] still_ids
