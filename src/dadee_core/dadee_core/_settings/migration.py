"""Settings that earlier releases stored, in a run's folder or in a bag."""

from typing import Any

_DELETED = ("blind_angle", "blind_speed", "blind_turns", "memory_time")


def migrated(values: dict[str, Any]) -> dict[str, Any]:
    """As this release has them. Every solver gives the same command."""
    kept = {name: value for name, value in values.items() if name not in _DELETED}
    return kept | {"solver": "cvxpy"} if kept.get("solver") == "clarabel" else kept
