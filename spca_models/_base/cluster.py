"""Reaching a user's Dask cluster."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from spca_models._base.errors import InputError
from spca_models._base.optional import require

_CONNECT_SECONDS = 10


@contextmanager
def connect(cluster: Any) -> Iterator[Any]:
    """Yield a Client, from a Client, a cluster object or a scheduler's address. A user's own stays open."""
    distributed = require("distributed", "Running on a cluster", "dask")
    if isinstance(cluster, distributed.Client):
        if cluster.status != "running":
            raise InputError(f"The Dask client is {cluster.status}.")
        yield cluster
        return
    if not (isinstance(cluster, str) and cluster) and not hasattr(cluster, "scheduler_address"):
        raise InputError(f"cluster must be a Dask Client or a scheduler's address, not {cluster!r}.")
    try:
        client = distributed.Client(cluster, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot reach a Dask scheduler at {cluster}: {error}") from None
    with client:
        yield client


def task_slots(threads: Mapping[str, int], per_task: int) -> int:
    """How many tasks can run at once, given each worker's threads. It is at least 1, so that a task can wait."""
    return max(sum(max(count // per_task, 1) for count in threads.values()), 1)
