"""Ways of learning and trading that several kinds of agent share."""
