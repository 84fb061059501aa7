"""`dadee study`: the experiments."""
