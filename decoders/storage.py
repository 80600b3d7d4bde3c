"""The model file: a ZIP of JSON, NumPy arrays and the methods' own bytes. It holds no pickle."""

import io
import json
import zipfile
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel, Field

from ..errors import InputError
from ..output import atomic_path
from ..settings import Settings
from ..settings.limits import MAX_BUFFER_BYTES, MAX_MODEL_BYTES, MAX_RATE_HZ
from ..stream.decoding import Frontend
from ..stream.layout import Channel
from .method import Band, Fitted
from .model import Model, Origin

FORMAT = "motorloop-model"
VERSION = 1

_HEADER = "model.json"
_ARRAYS, _BLOBS = "arrays/", "blobs/"
_REMEDY = "Copy it again, or make one with `motorloop train`."


class _Header(BaseModel, allow_inf_nan=False):
    settings: Settings
    outputs: tuple[str, ...] = Field(min_length=1)
    channels: tuple[Channel, ...] = Field(min_length=1)
    bands: tuple[Band, ...] = Field(min_length=1)
    rate: float = Field(gt=0, le=MAX_RATE_HZ)
    order: int = Field(ge=1, le=8)
    notch_hz: float = Field(ge=0)
    simulated: bool
    trained_on: tuple[Origin, ...]
    input_rate: float | None = Field(default=None, gt=0, le=MAX_RATE_HZ)


def save_model(model: Model, path: str | Path) -> None:
    frontend = model.frontend
    header = {
        "format": FORMAT,
        "version": VERSION,
        "settings": model.settings.model_dump(mode="json"),
        "outputs": model.outputs,
        "channels": [asdict(channel) for channel in frontend.channels],
        "bands": frontend.bands,
        "rate": frontend.rate,
        "order": frontend.order,
        "notch_hz": frontend.notch_hz,
        "simulated": model.simulated,
        "trained_on": model.trained_on,
        "input_rate": model.input_rate,
    }
    arrays = {"matrix": frontend.matrix, "levels": frontend.levels, "centre": model.centre}
    arrays |= {_ARRAYS + name: array for name, array in model.fitted.arrays.items()}
    members = {_HEADER: json.dumps(header, indent=1).encode()}
    members |= {f"{name}.npy": _packed(a) for name, a in arrays.items() if a is not None}
    members |= {_BLOBS + name: blob for name, blob in model.fitted.blobs.items()}
    _check_size(sum(map(len, members.values())), path)
    with atomic_path(path) as temporary, zipfile.ZipFile(temporary, "w") as archive:
        for name, content in members.items():
            # A ZipInfo has a fixed date, so that equal models are equal files.
            archive.writestr(zipfile.ZipInfo(name), content)


def load_model(path: str | Path) -> Model:
    """Read a model file, and check that it can run."""
    try:
        file = Path(path).open("rb")  # noqa: SIM115
    except OSError as error:
        raise InputError(
            f"Cannot open the model {path}: {error.strerror}. Name a file that `motorloop train` "
            "wrote."
        ) from error
    try:
        with file, zipfile.ZipFile(file) as archive:
            _check_size(sum(member.file_size for member in archive.infolist()), path)
            model = _read(archive, path)
        model.scorer()
    except InputError:
        raise
    except Exception as error:  # Each library has its own errors for bytes that it cannot read.
        raise InputError(f"{path} is damaged or is not a motorloop model. {_REMEDY}") from error
    return model


def _read(archive: zipfile.ZipFile, path: str | Path) -> Model:
    fields = json.loads(archive.read(_HEADER))
    if fields["format"] != FORMAT or fields["version"] < 1:
        raise ValueError("another format")
    if fields["version"] > VERSION:
        raise InputError(
            f"The model {path} has format version {fields['version']}, and this motorloop reads "
            f"version {VERSION}. Upgrade motorloop, or train the model again."
        )
    header = _Header.model_validate(fields)
    members = {name: archive.read(name) for name in archive.namelist()}
    blobs = _under(_BLOBS, members)
    arrays = {
        name.removesuffix(".npy"): np.load(io.BytesIO(content), allow_pickle=False)
        for name, content in members.items()
        if name.endswith(".npy") and not name.startswith(_BLOBS)
    }
    stored, channels = Fitted(arrays), len(header.channels)
    frontend = Frontend(
        header.channels,
        stored.array("matrix", channels, len(header.bands)),
        header.bands,
        header.rate,
        header.order,
        header.notch_hz,
        stored.array("levels", channels),
    )
    window_s = header.settings.window_s
    if not window_s or frontend.rows(window_s) * len(header.bands) * 8 > MAX_BUFFER_BYTES:
        raise ValueError("an impossible window")
    if any(min(band) < 0 or 0 < band[1] <= band[0] for band in header.bands):
        raise ValueError("an impossible band")
    if len(set(header.outputs)) < len(header.outputs):
        raise ValueError("an output is named twice")
    fitted = Fitted(_under(_ARRAYS, arrays), blobs)
    model = Model(header.settings, frontend, header.outputs, fitted)
    centre = None if model.regression else stored.array("centre", len(header.outputs))
    return replace(
        model,
        centre=centre,
        simulated=header.simulated,
        trained_on=header.trained_on,
        input_rate=header.input_rate,
    )


def _under(folder: str, members: dict[str, Any]) -> dict[str, Any]:
    return {name.removeprefix(folder): m for name, m in members.items() if name.startswith(folder)}


def _packed(array: NDArray[Any]) -> bytes:
    buffer = io.BytesIO()
    np.save(buffer, array, allow_pickle=False)
    return buffer.getvalue()


def _check_size(size: int, path: str | Path) -> None:
    if size > MAX_MODEL_BYTES:
        raise InputError(
            f"The model {path} takes {size >> 20} MB, and the limit is {MAX_MODEL_BYTES >> 20} MB. "
            "Train with fewer channels, a shorter window or a smaller network."
        )
