"""The simulation study of arXiv:2407.14806, section V."""
