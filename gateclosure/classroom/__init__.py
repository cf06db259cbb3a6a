"""The classroom. Only `server` and the modules in `pages` need its extra."""
