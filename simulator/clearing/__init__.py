"""Clearing algorithms, from orders to volumes and prices. They know no agent and no ledger."""
