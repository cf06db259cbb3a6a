"""The party that owns farms, hydro and batteries, and its strategies."""
