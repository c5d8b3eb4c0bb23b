"""From associations to what is reported: states, attributes, existence and the span of each track."""
