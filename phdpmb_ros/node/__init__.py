"""The ROS 2 node and the player: the only code that imports rclpy."""
