"""Fitting the generator to real data."""
