"""Looking back at one delivery period of a finished run."""
