"""The series of a run: from data files, with their gaps filled, or generated."""
