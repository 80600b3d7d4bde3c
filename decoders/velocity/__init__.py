"""Hand velocity and position from slow brain signals (Yeom et al. 2023)."""

from ..method import Method

AXES = ("vx", "vy", "vz", "px", "py", "pz")


def _regressor(scorer: str, check: str | None = None) -> Method:
    return Method(
        "velocity.fitting:fit_velocity",
        scorer,
        band_hz=(0.5, 8),
        rate=50,
        window_s=0.5,
        # Steeper filters delay the signal by more than the brain leads the hand.
        order=1,
        check=check,
        regression=True,
        narrow="velocity.sensors:motor_channels",
    )


_LINEAR = _regressor("velocity.linear_scorer:LinearScorer")
_RECURRENT = _regressor(
    "velocity.recurrent_scorer:RecurrentScorer", "networks.plan:require_pytorch"
)

METHODS = {"ridge": _LINEAR, "kalman": _LINEAR, "lstm": _RECURRENT, "bilstm": _RECURRENT}
