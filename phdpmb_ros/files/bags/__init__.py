"""ROS 1 and ROS 2 bags. Only `kinds` and `topics` can be imported without loading `rosbags`."""
