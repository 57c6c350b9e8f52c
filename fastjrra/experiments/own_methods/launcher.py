"""The program that runs a user's command, and prints its status, time and memory as JSON.

A child's peak memory starts at its parent's, so the command's parent must be small. This file
runs without site-packages, and imports the standard library alone.
"""

import json
import os
import subprocess
import sys
import time


def main(words: list[str]) -> dict[str, object]:
    # Any function here makes Python fork, which passes on less memory than vfork does.
    before_exec = None if sys.platform == "win32" else os.getpid
    start = time.perf_counter()
    try:
        status = subprocess.call(words, stdout=sys.stderr, preexec_fn=before_exec)
    except OSError as fault:
        return {"fault": fault.strerror}
    seconds, peak_mib = time.perf_counter() - start, None
    if sys.platform != "win32":
        import resource

        peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss
        peak_mib = peak / (2**20 if sys.platform == "darwin" else 2**10)
    return {"status": status, "seconds": seconds, "peak_mib": peak_mib}


if __name__ == "__main__":
    print(json.dumps(main(sys.argv[1:])))
