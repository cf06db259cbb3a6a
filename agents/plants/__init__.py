"""A plant's physics and costs, whether a producer or a portfolio owns it."""
