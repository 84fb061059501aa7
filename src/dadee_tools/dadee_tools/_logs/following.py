"""How large and how late a log's motion is against its commands, with no model."""

import numpy as np

from dadee_core.transitions import Transitions

_LAGS = np.arange(0, 1.51, 0.05)  # s


def gain_and_lag(parts: list[Transitions], axis: int) -> tuple[float, float] | None:
    """The gain and the lag by which the velocity best follows one part of the command."""
    fits = []
    measured = np.concatenate([data.velocities[:, 2 * axis] for data in parts]).astype(float)
    for lag in _LAGS.tolist():
        told = np.concatenate(
            [np.interp(d.stamps - lag, d.stamps, d.commands[:, axis]) for d in parts]
        )
        if told.std() < 1e-4:
            return None
        fits.append(((told @ measured) ** 2 / (told @ told), told @ measured / (told @ told), lag))
    _, gain, lag = max(fits)
    return float(gain), round(lag, 2)


def in_words(what: str, fit: tuple[float, float] | None) -> str:
    if fit is None:
        return (
            f"The commanded {what} never varies, so the log says nothing of how that is followed."
        )
    gain, lag = fit
    late = f"about {lag:.2f} s late" if lag else "with no lag to speak of"
    backwards = ", with the opposite sign" if gain < 0 else ""
    return f"The {what} comes to {abs(gain):.0%} of the command{backwards}, {late}."
