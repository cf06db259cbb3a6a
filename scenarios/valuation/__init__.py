"""What a battery or a fleet of cars earns in a set of markets, after Fang (2018), chapter 4."""
