"""From scenario files and series to a model."""
