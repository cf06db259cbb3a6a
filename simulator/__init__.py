"""The engine: time, forecasts, grid, markets and accounts. It knows no concrete agent."""
