"""Results as text, mostly for the terminal."""
