"""A trader: a party with no assets."""
