"""Parameters from recordings: `unlabelled.learn` needs only detections, and `labelled.tune` goes on with the truth."""
