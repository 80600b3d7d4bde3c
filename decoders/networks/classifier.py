"""Teaches a convolutional network the classes of windows."""

from functools import partial

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor, nn

from ...stream.arrays import Floats
from ..method import Examples
from .architectures import DeepConvNet, EegNet, FbcNet
from .plan import Plan
from .training import Lesson, train_in_two_stages


def trained_classifier(
    decoder: str, examples: Examples, spatial: Floats, held_out: NDArray[np.bool_], plan: Plan
) -> nn.Module:
    """A network from windows, once mixed by `spatial`, to probabilities."""
    _, rows, features = examples.windows.shape
    classes = len(examples.classes)
    if decoder == "fbcnet":
        sizes = [len(band) for band in examples.by_band()]
        build = partial(FbcNet, rows, sizes[0], classes, examples.rate, len(sizes))
    else:
        architecture = EegNet if decoder == "eegnet" else DeepConvNet
        build = partial(architecture, rows, features, classes, examples.rate)
    windows = torch.from_numpy(examples.windows @ spatial.astype(np.float32))
    labels = torch.from_numpy(examples.labels)

    def batch(chosen: Tensor, vary: bool) -> tuple[Tensor, Tensor]:
        return windows[chosen], labels[chosen]

    # Rest can have many more windows than any other class.
    loss = nn.CrossEntropyLoss(1 / torch.bincount(labels, minlength=classes))
    network = train_in_two_stages(build, Lesson(batch, loss, held_out), plan)
    return nn.Sequential(network, nn.Softmax(1)).eval()
