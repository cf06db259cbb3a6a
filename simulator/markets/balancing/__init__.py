"""mFRR bids, and the balancing of each period at delivery."""
