"""The distribution system operator, and how it buys flexibility."""
