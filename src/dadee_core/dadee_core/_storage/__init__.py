"""Reading people's files, and writing ours so that nothing is lost."""
