"""Where shares of a simulation run: this process, this machine's cores, or a Dask cluster."""

import contextlib
import logging
import pickle
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, CancelledError, Future, ProcessPoolExecutor
from dataclasses import dataclass
from typing import Any

import cloudpickle

from ..checks import check_whole
from ..errors import Fault, InputError, ParameterError
from ..processes import MAX_WORKERS, can_fork, follow_parent, usable_cores, worker_context

_log = logging.getLogger(__name__)

_CONNECT_SECONDS = 10
# Enough shares in flight that no worker waits for the next, and few enough to bound memory.
_SHARES_A_WORKER = 4
# A cluster may grow while it works.
_LEAST_CLUSTER_WINDOW = 256


@dataclass(frozen=True)
class Pool:
    """`submit(function, *arguments)` gives a future. At most `window` should be open at once."""

    submit: Callable[..., Future[Any]]
    window: int


def _run_here(function: Callable[..., Any], *arguments: Any) -> Future[Any]:
    future: Future[Any] = Future()
    future.set_result(function(*arguments))
    return future


THIS_PROCESS = Pool(_run_here, 1)


def pack(work: Any, shares_definitions: bool = False) -> bytes:
    """`work` as bytes for another process, even if it holds a lambda or a notebook's class.

    A worker that `shares_definitions` with this process needs only their names, which spares
    sending all the data that they refer to.
    """
    first, second = (pickle, cloudpickle) if shares_definitions else (cloudpickle, pickle)
    try:
        return bytes(first.dumps(work))
    except Exception:
        return bytes(second.dumps(work))


def _run_packed(work: bytes) -> Any:
    function, arguments = pickle.loads(work)
    return function(*arguments)


@contextlib.contextmanager
def _local_pool(workers: int) -> Iterator[Pool]:
    # A forked worker knows a scheme that a script or notebook defined.
    executor, is_forked = ProcessPoolExecutor(workers, worker_context(), follow_parent), can_fork()

    def submit(function: Callable[..., Any], *arguments: Any) -> Future[Any]:
        return executor.submit(_run_packed, pack((function, arguments), is_forked))

    try:
        yield Pool(submit, _SHARES_A_WORKER * workers)
    except BrokenExecutor:
        cure = "Check the memory, or use fewer workers."
        if not is_forked:
            cure += ' A script must keep its work under `if __name__ == "__main__":`.'
        raise Fault(f"a worker process died. {cure}") from None
    finally:
        executor.shutdown(cancel_futures=True)


@contextlib.contextmanager
def _quiet_dask() -> Iterator[None]:
    """Dask would add its own tracebacks to each of our one-line errors."""
    try:
        import distributed
    except ImportError:
        raise InputError("a scheduler needs Dask: pip install 'dask[distributed]'") from None
    # All of its loggers write through these.
    levels = {each: each.level for each in logging.getLogger(distributed.__name__).handlers}
    for handler in levels:
        handler.setLevel(logging.CRITICAL)
    try:
        yield
    finally:
        for handler, level in levels.items():
            handler.setLevel(level)


def _connect(address: str) -> Any:
    from distributed import Client

    host, _, port = address.rpartition("://")[2].rpartition(":")
    if not (host and port.isascii() and port.isdigit() and 0 < int(port) < 65536):
        raise ParameterError("scheduler", f"must be like tcp://HOST:8786, not {address!r}")
    try:
        return Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (ValueError, TypeError) as error:
        raise ParameterError("scheduler", f"is no address that Dask can use: {error}") from None
    except OSError:
        raise Fault(f"no Dask scheduler answers at {address}. Start `dask scheduler`.") from None


@contextlib.contextmanager
def _cluster_pool(address: str) -> Iterator[Pool]:
    with _quiet_dask(), _connect(address) as client:
        from distributed import KilledWorker
        from distributed.client import ClosedClientError
        from distributed.comm import CommClosedError

        threads = sum(client.nthreads().values())
        if not threads:
            _log.warning("the scheduler has no workers yet. Start `dask worker %s`.", address)
        window = max(_SHARES_A_WORKER * threads, _LEAST_CLUSTER_WINDOW)
        try:
            # The scheduler gives a lost worker's shares to the others.
            yield Pool(client.get_executor(pure=False).submit, window)
        except (CancelledError, ClosedClientError, CommClosedError, KilledWorker):
            raise Fault(
                f"the cluster at {address} dropped the work. See its logs, and check that the "
                "scheduler and every worker have this version of tagpla."
            ) from None


def open_pool(
    workers: int | None = None, scheduler: str | None = None
) -> contextlib.AbstractContextManager[Pool]:
    """The cluster at `scheduler`, or `workers` local processes; by default one for each core."""
    if scheduler is not None:
        if workers is not None:
            raise ParameterError("workers", "is for this machine; a scheduler has its own")
        return _cluster_pool(scheduler)
    workers = usable_cores() if workers is None else check_whole("workers", workers, 1, MAX_WORKERS)
    return _local_pool(workers) if workers > 1 else contextlib.nullcontext(THIS_PROCESS)
