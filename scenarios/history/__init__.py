"""Looking back at a finished run: its clock, its trades, and the gates of one period."""
