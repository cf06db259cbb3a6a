"""The story of one delivery period for one party, gate by gate."""
