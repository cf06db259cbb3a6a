"""One module or package for each market. `catalogue` lists them, and `base` says what one is."""
