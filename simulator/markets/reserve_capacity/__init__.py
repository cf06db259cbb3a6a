"""The TSO's auction of reserve capacity: FCR, aFRR and mFRR."""
