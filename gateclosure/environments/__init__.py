"""The environments for reinforcement learning. Only this package imports Gymnasium."""
