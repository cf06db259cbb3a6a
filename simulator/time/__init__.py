"""The clock, the gates on it, and arrays that roll forward with the open days."""
