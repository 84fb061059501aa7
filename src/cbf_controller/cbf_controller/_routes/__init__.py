"""Routes to a goal. They only shape the wish; safety rests on the rule alone."""
