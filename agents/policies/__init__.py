"""Strategies that are told what to do by a policy: a function from observations to actions."""
