"""Imbalance settlement, its pricing rules, and the surveillance of parties."""
