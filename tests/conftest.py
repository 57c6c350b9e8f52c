import os
import signal

from hypothesis import HealthCheck, settings

# Numba reads this on import, and `threads` cannot exceed it. On one core it would be 1, and tests
# that compare two threads with one would then compare one with one.
os.environ["NUMBA_NUM_THREADS"] = "2"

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
