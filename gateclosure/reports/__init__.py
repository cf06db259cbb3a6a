"""A run or an experiment as one page, which loads nothing."""
