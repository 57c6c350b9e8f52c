"""The program behind `releases.measure`. It uses only what every release makes public."""

import dataclasses
import json
import resource
import sys
from pathlib import Path

import numpy as np
from numba.core import event

import fastjrra


def peak_bytes():
    # On Linux, getrusage also counts what the parent held when it started this process.
    if sys.platform == "linux":
        status = Path("/proc/self/status").read_text()
        return 1024 * int(status.split("VmHWM:")[1].split()[0])
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def main(stored, runs):
    arrays = {name: values[()] for name, values in np.load(stored).items()}
    problem = fastjrra.Problem(nodes=range(len(arrays["max_power_w"])), **arrays)
    facts = {"seconds": [], "cost": [], "gap": [], "scales": []}
    with event.install_recorder("numba:compile") as record:
        toy = fastjrra.generate(nodes=12, demands=3, side_m=400)
        fastjrra.solve(toy, **runs[0] | {"effort": 0.01})
        for options in runs:
            solution = fastjrra.solve(dataclasses.replace(problem), **options)
            facts["seconds"].append(solution.seconds)
            facts["cost"].append(solution.cost)
            facts["gap"].append(solution.gap)
            facts["scales"].append([solution.delay_scale, solution.energy_scale])
    return {**facts, "peak_bytes": peak_bytes(), "compiled": bool(record.buffer)}


if __name__ == "__main__":
    print(json.dumps(main(sys.argv[1], json.loads(sys.argv[2]))))
