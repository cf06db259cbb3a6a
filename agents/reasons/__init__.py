"""Why the built-in parties order what they do, in words. Nothing here changes or solves."""
