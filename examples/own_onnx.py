"""Decode with a network that you trained yourself. Needs the extra `deep`.

python examples/own_onnx.py RECORDING

It expects T1 and T2 trials, as `motorloop simulate physionet` makes them.
"""

import sys

import mne
import numpy as np
import torch
from scipy import signal

import motorloop

CLASSES = ["T1", "T2"]
CHANNELS = ["C3", "FC3", "CP3", "Cz", "C4", "FC4", "CP4"]


class BandPower(torch.nn.Module):
    """From trials x channels x time, in microvolts, to one logit a class."""

    def __init__(self, channels: int) -> None:
        super().__init__()
        self.spatial = torch.nn.Linear(channels, 8, bias=False)
        self.dense = torch.nn.Sequential(torch.nn.BatchNorm1d(8), torch.nn.Linear(8, len(CLASSES)))

    def forward(self, trials: torch.Tensor) -> torch.Tensor:
        return self.dense(self.spatial(trials.transpose(1, 2)).square().mean(1).log())


# Train on what the network will see live: microvolts, filtered forwards only.
raw = mne.io.read_raw(sys.argv[1], verbose="error")
raw.rename_channels(lambda name: name.strip(".").upper())
raw.pick([name.upper() for name in CHANNELS])
rate = raw.info["sfreq"]
band = signal.butter(4, (8, 30), "bandpass", fs=rate, output="sos")
filtered = np.asarray(signal.sosfilt(band, raw.get_data(units="uV")))
windows, labels = [], []
for onset, name in zip(raw.annotations.onset, raw.annotations.description, strict=True):
    end = round((onset - raw.first_time + 2.5) * rate)
    if name.split("/")[-1] in CLASSES and end <= raw.n_times:
        windows.append(filtered[:, end - round(2 * rate) : end])
        labels.append(CLASSES.index(name.split("/")[-1]))
trials = torch.tensor(np.array(windows), dtype=torch.float32)

torch.manual_seed(0)
network = BandPower(trials.shape[1])
optimizer = torch.optim.Adam(network.parameters(), 0.01, weight_decay=0.01)
for _ in range(100):
    optimizer.zero_grad()
    torch.nn.functional.cross_entropy(network(trials), torch.tensor(labels)).backward()
    optimizer.step()
torch.onnx.export(network.eval(), (trials[:1],), "network.onnx", dynamo=False)

# The settings say what the network was trained on. motorloop checks it and changes no weight.
model = motorloop.train(
    sys.argv[1],
    "physionet",
    [
        "decoder=onnx",
        "own.path=network.onnx",
        f"classes={','.join(CLASSES)}",
        f"channels={','.join(CHANNELS)}",
        "band_hz=8,30",
        f"resample_hz={rate}",
        "window_s=2",
    ],
)
model.save("own_onnx.model")
print("Wrote own_onnx.model. Run it with: motorloop decode own_onnx.model --stream NAME")
