"""A plant that has to be started: when it runs, and how it bids for that."""
