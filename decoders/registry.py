"""Every decoder by name. To add one, list it here and in `DecoderName`."""

from ..settings.training import DecoderName
from .method import Method, part

_COVARIANCES = "covariance_scorer:CovarianceScorer"


def _of_rhythms(fit: str) -> Method:
    return Method(fit, _COVARIANCES, band_hz=(8, 30), rate=250, window_s=2, delay_s=0.5)


METHODS = {
    "csp-lda": _of_rhythms("csp:fit_csp_lda"),
    "csp-svm": _of_rhythms("csp:fit_csp_svm"),
    "fbcsp-svm": Method(
        "csp:fit_fbcsp_svm", _COVARIANCES, (4, 40), rate=250, window_s=2, delay_s=0.5, bank_hz=4
    ),
    "erp-svm": Method("erp:fit_erp_svm", "erp_scorer:ErpScorer", (0.1, 30), rate=250, window_s=0.5),
    "riemann": _of_rhythms("riemann:fit_riemann"),
    "auto": _of_rhythms("auto:fit_auto"),
}

_PACKAGES = {
    "eegnet": "networks", "deepconvnet": "networks", "fbcnet": "networks",
    "ridge": "velocity", "kalman": "velocity", "lstm": "velocity", "bilstm": "velocity",
    "sklearn": "own", "onnx": "own",
}  # fmt: skip


def method_of(name: DecoderName) -> Method:
    return METHODS.get(name) or part(f"{_PACKAGES[name]}:METHODS")[name]
