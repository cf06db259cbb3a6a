"""The figures that commands save beside their results. `plots` has those that users call."""
