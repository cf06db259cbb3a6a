"""Downloads series from publishers' APIs."""
