"""Confines LSL to this machine before anything can import it, and holds the common fixtures."""

import atexit
import os
import tempfile
import uuid
from pathlib import Path

# Children and MNE-LSL's own liblsl inherit the variable. The session id keeps workers apart.
with tempfile.NamedTemporaryFile("w", suffix=".cfg", delete=False) as config:
    config.write(
        "[ports]\nIPv6 = disable\nPortRange = 128\n"
        "[multicast]\nResolveScope = machine\nListenAddress = 127.0.0.1\nInterfaces = {127.0.0.1}\n"
        f"[lab]\nKnownPeers = {{127.0.0.1}}\nSessionID = {uuid.uuid4().hex}\n"
        "[tuning]\nMulticastMinRTT = 0.1\n[log]\nlevel = -3\n"
    )
atexit.register(os.unlink, config.name)
os.environ["LSLAPICFG"] = config.name
os.environ["MNE_USE_NUMBA"] = "false"  # its compiling takes longer than our tests of it
os.environ["ORT_DISABLE_TELEMETRY"] = "1"
for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ[variable] = "1"

import pytest  # noqa: E402
from hypothesis import settings  # noqa: E402

settings.register_profile("quick", derandomize=True, deadline=None, max_examples=20, database=None)
settings.load_profile("quick")


@pytest.fixture(scope="session")
def data():
    """The folder of real recordings."""
    default = Path(__file__).parents[2] / "shared" / "data"
    folder = Path(os.environ.get("MOTORLOOP_TEST_DATA", default))
    if not folder.is_dir():
        pytest.skip("no real recordings: set MOTORLOOP_TEST_DATA to their folder")
    return folder


@pytest.fixture
def name():
    """A stream name that no other test uses."""
    return f"test-{uuid.uuid4().hex[:8]}"
