"""A simulated meter-bar bench that is reached only through its instruments' bytes."""
