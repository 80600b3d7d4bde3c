"""Every decoder by name. To add one, list it here and in `DecoderName`."""

from dataclasses import replace

from ..settings import Settings
from ..settings.training import DecoderName
from .method import Method, part

_CSP = Method(
    "csp:fit_csp_lda", "variance_scorer:VarianceScorer", (8, 30), rate=250, window_s=2, delay_s=0.5
)
_RIEMANN = replace(_CSP, fit="riemann:fit_riemann", scorer="tangent_scorer:TangentScorer")

METHODS = {
    "csp-lda": _CSP,
    "csp-svm": replace(_CSP, fit="csp:fit_csp_svm"),
    "fbcsp-svm": replace(_CSP, fit="csp:fit_fbcsp_svm", band_hz=(4, 40), bank_hz=4),
    "erp-svm": Method("erp:fit_erp_svm", "erp_scorer:ErpScorer", (0.1, 30), rate=250, window_s=0.5),
    "riemann": _RIEMANN,
    "auto": replace(_RIEMANN, fit="auto:fit_auto", splits_hz=(4, 8, 13), fills_task=True),
}

_PACKAGES = {
    "eegnet": "networks", "deepconvnet": "networks", "fbcnet": "networks",
    "ridge": "velocity", "kalman": "velocity", "lstm": "velocity", "bilstm": "velocity",
    "sklearn": "own", "onnx": "own",
}  # fmt: skip


_READ_BY = {
    "components": ("csp-lda", "csp-svm", "fbcsp-svm", "riemann", "auto"),
    "network": ("eegnet", "deepconvnet", "fbcnet", "lstm", "bilstm"),
    "velocity": ("ridge", "kalman", "lstm", "bilstm"),
}


def unread_settings(settings: Settings) -> list[str]:
    """The keys and tables that were set, but belong to other decoders."""
    changed = settings.model_dump(exclude_defaults=True)
    return [key for key, by in _READ_BY.items() if changed.get(key) and settings.decoder not in by]


def method_of(name: DecoderName) -> Method:
    return METHODS.get(name) or part(f"{_PACKAGES[name]}:METHODS")[name]
