"""Loads pylsl, with MNE-LSL's liblsl where pylsl ships none."""

import importlib.util
import os
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any


def _libraries_in(package: str, folder: str) -> list[Path]:
    spec = importlib.util.find_spec(package)
    return sorted(Path(spec.origin).parent.glob(f"{folder}/*lsl*")) if spec and spec.origin else []


if "PYLSL_LIB" not in os.environ and not _libraries_in("pylsl", "lib"):
    for path in _libraries_in("mne_lsl", "lsl/lib")[:1]:
        os.environ["PYLSL_LIB"] = str(path)

first_user = "pylsl" not in sys.modules

import pylsl  # noqa: E402
import pylsl.lib  # noqa: E402
import pylsl.util  # noqa: E402

liblsl: Any = pylsl.lib.lib
clock: Callable[[], float] = liblsl.lsl_local_clock

__all__ = ["clock", "first_user", "liblsl", "pylsl"]
