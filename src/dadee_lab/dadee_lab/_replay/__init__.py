"""Real recordings, played to a filter that only watches."""
