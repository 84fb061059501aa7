"""Writing a step down, in words and in numbers, and working it out again."""
