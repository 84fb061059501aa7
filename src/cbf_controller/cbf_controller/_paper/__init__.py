"""The controller of the DADEE paper, and an ordinary CBF-QP. Both look one period ahead."""
