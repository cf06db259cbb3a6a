"""How one cell or header is written: numbers, times, units, zones and the words of the trade."""
