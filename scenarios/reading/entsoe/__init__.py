"""ENTSO-E's XML documents and their codes."""
