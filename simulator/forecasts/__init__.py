"""The series of a run, and the forecasts of them that parties get."""
