"""One thread for the linear algebra: these matrices are small, and one thread is repeatable."""

import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache
from typing import Any


@cache
def _pools(*loaded: bool) -> Any:
    """Finding them takes milliseconds. The arguments make it look again when more may be there."""
    try:
        from threadpoolctl import ThreadpoolController
    except ModuleNotFoundError:  # rosdep has no key for it, and a node limits its threads itself
        return None
    return ThreadpoolController()


@contextmanager
def one_thread() -> Iterator[None]:
    """The caller's own settings come back at the end."""
    torch = sys.modules.get("torch")
    with ExitStack() as stack:
        if torch:
            stack.callback(torch.set_num_threads, torch.get_num_threads())
            torch.set_num_threads(1)
        if pools := _pools("scipy.linalg" in sys.modules):
            stack.enter_context(pools.limit(limits=1, user_api="blas"))
        yield
