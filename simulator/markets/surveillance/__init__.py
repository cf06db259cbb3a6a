"""Market surveillance: the patterns that gaming leaves, and who shows them."""
