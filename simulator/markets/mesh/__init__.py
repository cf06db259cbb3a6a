"""What a meshed grid adds to a run."""
