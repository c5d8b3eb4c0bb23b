"""Pictures of tracks and of errors. They need no screen."""
