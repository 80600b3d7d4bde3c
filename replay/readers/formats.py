"""Which reader takes which file."""

import importlib
from pathlib import Path

from ...errors import InputError, listing
from ...settings.files import FileSettings
from .siblings import sibling
from .source import Source

# A reader is imported when it is needed: MNE and SciPy take a second to load.
_SELF_DESCRIBING = {
    ".edf": ("edf", "read_edf"),
    ".bdf": ("edf", "read_edf"),
    ".gdf": ("mne_raw", "read_gdf"),
    ".vhdr": ("brainvision", "read_brainvision"),
    ".fif": ("mne_raw", "read_fif"),
    ".fif.gz": ("mne_raw", "read_fif"),
    ".set": ("mne_raw", "read_eeglab"),
}
_WITH_SETTINGS = {
    ".xdf": ("xdf", "read_xdf"),
    ".mat": ("matlab", "read_matlab"),
    ".csv": ("table", "read_table"),
    ".tsv": ("table", "read_table"),
    ".txt": ("table", "read_table"),
}
SUFFIXES = (*_SELF_DESCRIBING, *_WITH_SETTINGS)
_PARTS = {".eeg": ".vhdr", ".dat": ".vhdr", ".vmrk": ".vhdr", ".fdt": ".set"}


def format_of(path: Path) -> str | None:
    return next((suffix for suffix in SUFFIXES if path.name.lower().endswith(suffix)), None)


def main_file(path: Path) -> Path:
    """The file that stands for a recording, given any one of its files."""
    if path.name.lower() == "evt.bdf":
        name = "data.bdf"
    elif path.suffix.lower() in _PARTS:
        name = path.stem + _PARTS[path.suffix.lower()]
    else:
        return path
    if main := sibling(path, name):
        return main
    raise InputError(f"{path} is only a part of a recording. Put its {name} beside it.")


def read_sources(path: Path, settings: FileSettings) -> list[Source]:
    """Every run in the file."""
    suffix = format_of(path)
    if suffix is None:
        raise InputError(
            f"{path} is not in a format that motorloop reads. Give a file that ends in one of "
            f"{listing(SUFFIXES)}."
        )
    module, function = (_SELF_DESCRIBING | _WITH_SETTINGS)[suffix]
    reader = getattr(importlib.import_module(f".{module}", __package__), function)
    return reader(path, settings) if suffix in _WITH_SETTINGS else [reader(path)]
