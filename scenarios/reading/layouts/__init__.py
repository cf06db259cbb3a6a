"""Finds the series in a table, wide or long: its header, its labels and its values."""
