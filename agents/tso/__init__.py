"""The transmission system operator and its strategy."""
