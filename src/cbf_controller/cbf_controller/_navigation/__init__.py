"""Routes, guidance and recovery: a client of the rule, like any driver."""
