"""The ledger, what the operators publish, and each party's view of both."""
