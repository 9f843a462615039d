"""Batches on a Dask cluster. If a worker is lost, the scheduler gives its work to another."""

import logging
import pickle
from collections.abc import Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import ExitStack
from itertools import islice
from typing import Any

import shelterwise
from shelterwise.messages import StudyError
from shelterwise.models.risk.batch import Batch, BatchJob

_IN_FLIGHT = 256  # batches, which bounds what waits in the workers' memory
_CONNECT_SECONDS, _WORKER_SECONDS = 10, 60
_CONFIGURATION = {
    "distributed.admin.large-graph-warning-threshold": "1 TB",
    # Dask's own setting gives every freed array back to the system at once, which makes a batch four times as slow.
    "distributed.nanny.pre-spawn-environ.MALLOC_TRIM_THRESHOLD_": 2**28,
    "distributed.nanny.pre-spawn-environ.MALLOC_MMAP_THRESHOLD_": 2**25,
}


def on_cluster(job: BatchJob, spans: Sequence[tuple[int, int]], workers: int, scheduler: str | None) -> Iterator[Batch]:
    """In the order in which they finish."""
    try:
        import dask.config
        import distributed
    except ImportError as error:
        advice = 'Install the "cluster" extra, or run: pip install distributed'
        raise StudyError(f"Workers and schedulers need Dask. {advice}") from error

    with ExitStack() as stack:
        stack.enter_context(dask.config.set(_CONFIGURATION))
        client = stack.enter_context(_client(stack, workers, scheduler))
        try:
            # A task and not scattered data, so that the scheduler can make it again if its worker is lost.
            shared = client.submit(_unpacked, pickle.dumps(job), shelterwise.__version__, pure=False)
            futures = (client.submit(BatchJob.run, shared, *span, pure=False) for span in spans)
            finished = distributed.as_completed(list(islice(futures, _IN_FLIGHT)), loop=client.loop)
            for future in finished:
                yield future.result()
                future.release()
                finished.update(list(islice(futures, 1)))
        except distributed.KilledWorker as error:
            raise StudyError(
                "A batch stopped several workers, perhaps for want of memory. Use fewer threads."
            ) from error
        except (CancelledError, OSError) as error:
            raise StudyError("The Dask scheduler went away. With a store, the same run resumes from here.") from error
        except (ImportError, RuntimeError) as error:
            advice = f"Install Shelterwise {shelterwise.__version__} for the scheduler and every worker"
            raise StudyError(f"The cluster could not run this ({str(error).splitlines()[0]}). {advice}.") from error


def _client(stack: ExitStack, workers: int, scheduler: str | None) -> Any:
    from distributed import Client, LocalCluster

    if scheduler is None:
        quiet = {"dashboard_address": "127.0.0.1:0", "scheduler_kwargs": {"dashboard": False}}
        cluster = LocalCluster(
            n_workers=workers,
            threads_per_worker=1,
            host="127.0.0.1",
            memory_limit=0,
            silence_logs=logging.CRITICAL,
            **quiet,
        )
        return Client(stack.enter_context(cluster), set_as_default=False)
    try:
        client = Client(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise StudyError(
            f"No Dask scheduler answers at {scheduler!r}. Give its address, as in tcp://host:8786."
        ) from error
    try:
        client.wait_for_workers(1, timeout=_WORKER_SECONDS)
    except TimeoutError as error:
        client.close()
        raise StudyError(f"The scheduler at {scheduler} has no workers. Start some with `dask worker`.") from error
    return client


def _unpacked(packed: bytes, version: str) -> BatchJob:
    if version != shelterwise.__version__:
        raise RuntimeError(f"a worker has version {shelterwise.__version__}")
    return pickle.loads(packed)
