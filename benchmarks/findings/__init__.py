"""Measures the findings of docs/evidence/findings.md."""
