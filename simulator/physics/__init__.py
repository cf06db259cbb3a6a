"""Assets and their limits, outages, and the transmission and distribution grids."""
