"""Intraday trading: order books, auctions, and the prices that sum them up."""
