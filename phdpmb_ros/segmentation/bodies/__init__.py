"""Objects with an extent, followed from scan to scan, which say what returns belong together."""
