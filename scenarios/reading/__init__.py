"""Reads tables and series from files as publishers and spreadsheets write them."""
