"""Market rules, as functions from orders to results. They know nothing of agents."""
