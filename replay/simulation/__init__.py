"""Simulated sessions for every preset, with the truth as markers."""

from .fif import save_fif
from .session import simulate

__all__ = ["save_fif", "simulate"]
