"""Neural networks: trained with PyTorch, run on ONNX Runtime."""

from ..method import Band, Method


def _network(band_hz: Band, rate: float, bank_hz: float = 0) -> Method:
    return Method(
        "networks.fitting:fit_network",
        "networks.scorer:network_scorer",
        band_hz,
        rate,
        window_s=2,
        delay_s=0.5,
        bank_hz=bank_hz,
        check="networks.plan:require_pytorch",
        shifts_s=(-0.25, 0.25),
    )


METHODS = {
    "eegnet": _network((4, 40), 125),
    "deepconvnet": _network((4, 40), 125),
    "fbcnet": _network((4, 40), 100, bank_hz=4),
}
