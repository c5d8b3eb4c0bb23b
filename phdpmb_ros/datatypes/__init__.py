"""What every other part passes around: scans, estimates, tracks, stamps, drops and text."""
