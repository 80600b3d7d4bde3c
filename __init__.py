"""Replay EEG and MEG over Lab Streaming Layer and decode movement from it live.

The names below are the Python interface. Everything in the sub-packages may change.
"""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .api import InputError, Model, Records, Replay, decode, load_model, train

__all__ = ["InputError", "Model", "Records", "Replay", "decode", "load_model", "train"]


def __getattr__(name: str) -> Any:
    # Lazily, so that the command line starts without NumPy.
    if name not in __all__:
        raise AttributeError(f"module 'motorloop' has no attribute '{name}'")
    from . import api

    return getattr(api, name)


def __dir__() -> list[str]:
    return __all__
