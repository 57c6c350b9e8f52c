"""The most that more cores could gain, from the CPU time of each task on one core.

Each batch of `run_tasks` is list-scheduled on the cores, and all other work counts as serial. That
is a bound: it leaves out the GIL, the waking of threads, and the memory that cores share.
"""

import contextlib
import heapq
import sys
import time
from typing import NamedTuple
from unittest import mock

from fastjrra_kernels.runtime import threads


class Batch(NamedTuple):
    seconds: list[float]  # of each task
    threads: int  # the most that the caller allows

    def makespan(self, cores):
        """The time until all tasks are done, if each goes to the core that is free first."""
        busy = [0.0] * min(cores, self.threads)
        for seconds in self.seconds:
            heapq.heapreplace(busy, busy[0] + seconds)
        return max(busy)


class Trace(NamedTuple):
    seconds: float  # of the whole call
    batches: list[Batch]

    def speed_up(self, cores):
        saved = sum(sum(batch.seconds) - batch.makespan(cores) for batch in self.batches)
        return self.seconds / (self.seconds - saved)


def traced(call, cores):
    """The trace and the result of `call`, which is told of `cores` cores but runs on this thread.

    Make a like call first: that loads the kernels, and the modules that are imported late.
    """
    batches, in_task = [], False

    def run_tasks(task, count, threads):
        nonlocal in_task
        if in_task:  # a batch within a task counts as a part of that task
            return [task(index) for index in range(count)]
        results, seconds, in_task = [], [], True
        try:
            for index in range(count):
                start = time.thread_time()
                results.append(task(index))
                seconds.append(time.thread_time() - start)
        finally:
            in_task = False
        batches.append(Batch(seconds, max(1, threads)))
        return results

    with _replaced("run_tasks", run_tasks), _replaced("available_threads", lambda: cores):
        start = time.thread_time()
        result = call()
        return Trace(time.thread_time() - start, batches), result


@contextlib.contextmanager
def _replaced(name, stand_in):
    """Replace a function of `threads` in every solver that has imported it."""
    with contextlib.ExitStack() as patches:
        for label, module in list(sys.modules.items()):
            if label.startswith("fastjrra.") and vars(module).get(name) is getattr(threads, name):
                patches.enter_context(mock.patch.object(module, name, stand_in))
        yield
