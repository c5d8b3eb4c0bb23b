"""Which detections belong together: the track graph, the track score, and the local search that maximises it."""
