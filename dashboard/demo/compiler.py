"""A process that fills Numba's cache with the engine's kernels while the decoder's simulates."""

import numpy as np

from ...configs import load_settings
from ...stream.decoding import Frontend
from ...stream.engine import Engine
from ...stream.layout import Channel, Layout
from ...stream.units import MICROVOLTS
from ..children import Parent

if __name__ == "__main__":
    Parent()
    layout = Layout((Channel("Cz", "eeg", MICROVOLTS),), 250.0)
    frontend = Frontend(layout.channels, np.eye(1), ((8.0, 30.0),), layout.rate)
    Engine(layout, load_settings(None), frontend)
