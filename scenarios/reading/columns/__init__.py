"""The series that were found, whatever file they came from: their names, periods and values."""
