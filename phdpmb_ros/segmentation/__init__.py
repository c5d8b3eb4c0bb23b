"""From a laser's or a lidar's raw returns to detections: ground, background, clusters. See `segmenter.py`."""
