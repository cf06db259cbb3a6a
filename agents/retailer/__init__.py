"""The retailer and its strategy."""
