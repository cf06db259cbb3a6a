"""An aggregator's assets, and how it shares them among the markets."""
