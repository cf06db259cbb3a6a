"""Turns the systems of other tools into scenarios."""
