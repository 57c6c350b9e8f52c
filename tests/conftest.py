import os
import signal
import sys

import pytest
from hypothesis import HealthCheck, settings

# Numba reads this on import, and `threads` cannot exceed it. On one core it would be 1, and tests
# that compare two threads with one would then compare one with one.
os.environ["NUMBA_NUM_THREADS"] = "2"

# A crash must not pass for bad input, which has the same exit status.
os.environ["FASTJRRA_TRACEBACK"] = "1"

# A shell's background job ignores Ctrl-C, and so would the processes that tests interrupt.
if signal.getsignal(signal.SIGINT) == signal.SIG_IGN:
    signal.signal(signal.SIGINT, signal.default_int_handler)

# Seeded, and without deadlines, since the first example compiles kernels.
settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=50,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def kernels_are_called_as_they_are_annotated():
    """Otherwise `fastjrra compile` builds a form of the kernel that no run uses."""
    yield
    if "numba" not in sys.modules:
        return
    from fastjrra_kernels.runtime.catalog import kernels_of, module_names, signature_of

    for name in module_names():
        for kernel in kernels_of(name):
            annotated = signature_of(kernel)
            assert not kernel.signatures or annotated in kernel.signatures, (
                f"{name}:{kernel.__name__} is called with other types than its annotations give; "
                "see Kernels in docs/development.md"
            )
