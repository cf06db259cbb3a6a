"""One file per kind of agent, with their assets and their decision problems."""
