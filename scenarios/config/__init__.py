"""From a scenario file and its overrides to a checked `Scenario`."""
