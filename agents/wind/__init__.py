"""The wind party, its strategies and their linear programs."""
