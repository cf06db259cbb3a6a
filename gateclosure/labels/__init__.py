"""What markets, gates and measures are called wherever a reader sees them."""
