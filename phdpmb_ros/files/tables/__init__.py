"""CSV files: detections, poses, truth and tracks."""
