"""Figures that are worked out from the tables of a finished run."""
