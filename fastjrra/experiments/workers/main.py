"""The program of a study's worker: it answers each packed task with its result."""

from .pipes import COMPILING, UNREADABLE, Pipes


def main() -> None:
    pipes = Pipes(keep_prints=True)  # before the imports below, which may print

    from fastjrra_kernels.runtime.cache import on_first_miss

    from .packing import unpack
    from .tasks import perform

    on_first_miss(lambda: pipes.send([COMPILING]))
    while True:
        packed = pipes.receive()
        try:
            task = unpack(packed)
        except Exception as fault:
            pipes.send([UNREADABLE, f"{type(fault).__name__}: {fault}"])
        else:
            pipes.send(perform(task, pipes.send))


if __name__ == "__main__":
    main()
