"""The papers' own models, on a user's data or on generated series."""
