"""The cheapest way to call a Numba kernel."""

from collections.abc import Callable
from functools import partial
from typing import Any

from numba import typeof


def bind(kernel: Any, state: tuple[Any, ...], example: tuple[Any, ...]) -> Callable[..., Any]:
    """`kernel(*state, ...)`, warm, for arguments of just the types and layouts in `example`.

    It skips Numba's look at each argument's type, which with cold caches takes longer than the
    kernel. `example` must leave no trace in later results: an empty chunk serves.
    """
    compiled = kernel.compile(tuple(typeof(argument) for argument in (*state, *example)))
    compiled(*state, *example)
    return partial(compiled, *state)
