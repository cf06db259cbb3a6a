"""A scenario as episodes, in which learners take some parties' decisions one at a time."""
