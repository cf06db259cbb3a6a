"""The classroom as Solara components. Each tab has its own state, in their hooks."""
