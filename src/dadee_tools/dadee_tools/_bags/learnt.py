"""What has been learnt, as the nodes say it in `diagnostics`. It imports no ROS."""

from typing import Any


def controllers_words(diagnostics: Any) -> dict[str, str]:
    """From a live message or a recorded one, under each controller's full name."""
    reports = ((s.name, {e.key: e.value for e in s.values}) for s in diagnostics.status)
    # The learner has the first key too, but its model need not be the one in use.
    return {name: said["learnt"] for name, said in reports if {"learnt", "doubt"} <= said.keys()}
