"""Arms that differ by a rule, run on the same weather, and their paired differences."""
