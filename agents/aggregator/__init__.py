"""The aggregator, its assets, and how it shares them among the markets."""
