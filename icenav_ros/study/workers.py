"""Running trials on this machine's cores or on a Dask cluster. Rows come as they finish."""

import logging
import multiprocessing
import os
import signal
from collections.abc import Generator, Sequence
from contextlib import suppress
from multiprocessing.connection import Connection, wait

from icenav_ros.study.campaign import Row, Setup, Trial, failed_row
from icenav_ros.world.errors import InputError

_THREAD_LIMITS = ('OMP_NUM_THREADS', 'OPENBLAS_NUM_THREADS', 'OPENCV_FOR_THREADS_NUM')
_CONNECT_TIMEOUT = 10  # s
_log = logging.getLogger(__name__)


def available_cores() -> int:
    """Return how many cores this process may use."""
    if hasattr(os, 'sched_getaffinity'):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def run_locally(setup: Setup, trials: Sequence[Trial], workers: int) -> Generator[Row, None, None]:
    """Yield each trial's row. A process that dies costs its own trial only, unlike in a pool."""
    for name in _THREAD_LIMITS:
        os.environ.setdefault(name, '1')
    waiting = list(reversed(trials))
    idle: list[_Worker] = []
    busy: list[_Worker] = []
    try:
        while waiting or busy:
            while waiting and len(busy) < workers:
                busy.append(idle.pop() if idle else _Worker(setup))
                busy[-1].begin(waiting.pop())
            ready = wait([worker.pipe for worker in busy])
            for worker in [worker for worker in busy if worker.pipe in ready]:
                yield worker.result()
                busy.remove(worker)
                if not worker.pipe.closed:
                    idle.append(worker)
    finally:
        for worker in idle + busy:
            worker.stop()


def run_on_cluster(
    setup: Setup, trials: Sequence[Trial], scheduler: str
) -> Generator[Row, None, None]:
    """Yield each trial's row from the workers of a Dask scheduler."""
    try:
        from distributed import Client, as_completed
    except ImportError as error:
        raise InputError('--scheduler: needs Dask: pip install "dask[distributed]"') from error
    try:
        client = Client(scheduler, timeout=_CONNECT_TIMEOUT, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(f'--scheduler: no Dask scheduler answers at {scheduler}') from error
    with client:
        if not client.nthreads():
            _log.warning('%s has no workers yet; waiting for some', scheduler)
        futures = {
            client.submit(setup.narrowed_to(trial).run, trial, pure=False): trial
            for trial in trials
        }
        for future in as_completed(futures, loop=client.loop):
            trial = futures.pop(future)
            try:
                row = future.result()
            except Exception as error:  # noqa: BLE001
                row = failed_row(trial, f'{type(error).__name__}: {error}')
            yield row


class _Worker:
    """A process that runs one trial at a time, and ends by itself if its parent is killed."""

    def __init__(self, setup: Setup) -> None:
        context = multiprocessing.get_context('spawn')
        self.pipe, theirs = context.Pipe()
        self._process = context.Process(target=_serve, args=(setup, theirs), daemon=True)
        # Ctrl-C is the parent's business. A new process inherits this from its first instruction.
        handler = signal.signal(signal.SIGINT, signal.SIG_IGN)
        try:
            self._process.start()
        finally:
            signal.signal(signal.SIGINT, handler)
        theirs.close()

    def begin(self, trial: Trial) -> None:
        self._trial = trial
        with suppress(OSError):  # `result` reports its death
            self.pipe.send(trial)

    def result(self) -> Row:
        try:
            return dict(self.pipe.recv())
        except (EOFError, OSError):
            self.stop()
            return failed_row(self._trial, f'its process died, exit code {self._process.exitcode}')

    def stop(self) -> None:
        self.pipe.close()
        self._process.kill()
        self._process.join()


def _serve(setup: Setup, pipe: Connection) -> None:
    with suppress(EOFError, OSError):
        while True:
            pipe.send(setup.run(pipe.recv()))
