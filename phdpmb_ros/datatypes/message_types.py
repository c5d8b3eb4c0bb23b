"""The names of the ROS types that are read or written."""

POSE_ARRAY = "geometry_msgs/msg/PoseArray"
DETECTIONS_3D = "vision_msgs/msg/Detection3DArray"
DETECTIONS_2D = "vision_msgs/msg/Detection2DArray"
RADAR_SCAN = "radar_msgs/msg/RadarScan"
POINT_CLOUD = "sensor_msgs/msg/PointCloud2"
LASER_SCAN = "sensor_msgs/msg/LaserScan"
AUTOWARE_DETECTIONS = "autoware_perception_msgs/msg/DetectedObjects"
YOLO_DETECTIONS = "yolo_msgs/msg/DetectionArray"
RADAR_TRACKS = "radar_msgs/msg/RadarTracks"
POINT = "geometry_msgs/msg/PointStamped"
RANGE = "sensor_msgs/msg/Range"
SCAN_TYPES = (
    *(POSE_ARRAY, DETECTIONS_3D, DETECTIONS_2D, RADAR_SCAN, POINT_CLOUD, LASER_SCAN),
    *(AUTOWARE_DETECTIONS, YOLO_DETECTIONS, RADAR_TRACKS, POINT, RANGE),
)

BOX_TYPES = (DETECTIONS_2D, YOLO_DETECTIONS)
"""These may hold boxes in an image."""
CAMERA_INFO = "sensor_msgs/msg/CameraInfo"
TRANSFORMS = "tf2_msgs/msg/TFMessage"

PMB = "phdpmb_ros/msg/Pmb"
EXTENDED_PMB = "phdpmb_ros/msg/ExtendedPmb"
PMB_TYPES = (PMB, EXTENDED_PMB)
MOVING_SET = "phdpmb_ros/msg/MovingSet"
TAG_SET = "phdpmb_ros/msg/TagSet"
EMBEDDINGS = "phdpmb_ros/msg/Embeddings"
OCCUPANCY_GRID = "nav_msgs/msg/OccupancyGrid"
OBJECT_SET = "phdpmb_ros/msg/ObjectSet"
TRAJECTORY_SET = "phdpmb_ros/msg/TrajectorySet"
AUTOWARE_TRACKS = "autoware_perception_msgs/msg/TrackedObjects"
AUTOWARE_CLASSES = (
    *("unknown", "car", "truck", "bus", "trailer", "motorcycle", "bicycle", "pedestrian"),
    *("animal", "hazard", "over_drivable", "under_drivable"),
)
"""By their labels in those messages."""
BOUNDING_BOX, CYLINDER, POLYGON = 0, 1, 2
"""Their `Shape.type`."""
UNAVAILABLE, SIGN_UNKNOWN, AVAILABLE = 0, 1, 2
"""Their `orientation_availability`."""
MARKER_ARRAY = "visualization_msgs/msg/MarkerArray"
