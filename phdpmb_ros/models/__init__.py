"""What we assume of the world: how objects are born, move and are seen."""
