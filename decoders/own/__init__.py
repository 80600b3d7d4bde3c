"""The user's own decoder: a scikit-learn pipeline or an ONNX file."""

from dataclasses import replace

from ..method import Method

_PIPELINE = Method(
    "own.pipeline:fit_pipeline",
    "own.pipeline:PipelineScorer",
    band_hz=(8, 30),
    rate=250,
    window_s=2,
    delay_s=0.5,
    check="own.checks:read_own_file",
)

METHODS = {
    "sklearn": _PIPELINE,
    # A network that was trained elsewhere expects the recording's own units.
    "onnx": replace(
        _PIPELINE, fit="own.network:adopt_network", scorer="own.network:onnx_scorer", scaled=False
    ),
}
