"""Running a map's points in this process, on local cores, or on a Dask cluster."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from functools import partial
from itertools import islice
from typing import Any

from pepcert.exact.errors import InputError
from pepcert.questions import interrupts
from pepcert.questions.cores import workers
from pepcert.questions.map.worker import Job, evaluate, failed

GridPoint = Mapping[str, str]
Answer = dict[str, Any]
Task = Callable[[Job, GridPoint], Answer]
Answers = Iterator[tuple[GridPoint, Answer]]


def _completed(
    submit: Callable[[GridPoint], Future[Answer]],
    points: Iterator[GridPoint],
    running: dict[Future[Answer], GridPoint],
    width: int,
) -> Iterator[Future[Answer]]:
    """Keep `width` points in flight, so that memory does not grow with the grid."""
    while True:
        for point in islice(points, width - len(running)):
            placeholder: Future[Answer] = Future()  # keeps the point if submitting fails
            running[placeholder] = point
            running[submit(point)] = running[placeholder]
            del running[placeholder]
        if not running:
            return
        yield from wait(running, return_when=FIRST_COMPLETED).done


def here(job: Job, points: Iterable[GridPoint]) -> Answers:
    return ((point, evaluate(job, point)) for point in points)


def on_cores(job: Job, points: Iterator[GridPoint], jobs: int, task: Task = evaluate) -> Answers:
    """A worker that dies takes the pool with it. The points in flight then run one at a time."""
    width = 1 if jobs == 1 else 2 * jobs + 1  # what loky's queue holds
    while True:
        running: dict[Future[Answer], GridPoint] = {}
        executor = workers(jobs, idle_seconds=20)
        try:
            submit = interrupts.shielded()(partial(executor.submit, task, job))
            for future in _completed(submit, points, running, width):
                answer = future.result()
                yield running.pop(future), answer
            return
        except BrokenExecutor:
            if jobs == 1:
                yield from ((point, failed("its process died")) for point in running.values())
            else:
                yield from on_cores(job, iter(running.values()), 1, task)
        finally:
            interrupts.kill(executor, running)


def on_cluster(job: Job, points: Iterator[GridPoint], address: str) -> Answers:
    try:
        from distributed import Client, KilledWorker
    except ImportError:
        raise InputError(
            "scheduler: Dask is not installed; install pepcert's `dask` extra"
        ) from None
    try:
        client = Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"scheduler: cannot reach {address}: {error}") from None
    with client:
        running: dict[Future[Answer], GridPoint] = {}
        width = 4 * max(sum(client.nthreads().values()), 8)
        submit = partial(client.get_executor(pure=False).submit, evaluate, job)
        for future in _completed(submit, points, running, width):
            try:
                answer = future.result()
            except KilledWorker:  # Dask has already tried it on other workers
                answer = failed("it killed several workers")
            except Exception as error:
                raise InputError(
                    f"scheduler: {type(error).__name__}: {error}; finished points are kept"
                ) from None
            yield running.pop(future), answer
