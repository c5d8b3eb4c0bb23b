# The appearance of each detection of another message, which has the same stamp.

std_msgs/Header header
uint32 length      # Of each embedding.
float32[] values   # One embedding after another, in the order of the detections. Zeros stand for none.
