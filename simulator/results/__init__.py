"""A day's tables and its audit, the run folder, and the record behind `explain`."""
