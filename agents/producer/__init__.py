"""The producer, its plant, and the offers that it makes for it."""
