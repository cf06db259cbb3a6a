"""Clearing an auction from files of orders."""
