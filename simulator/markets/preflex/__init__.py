"""PreFlex: a daily auction of options on flexible capacity, and their calls."""
