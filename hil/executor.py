"""Many independent tasks, on local processes or a Dask cluster."""

import pickle
import threading
import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

from cellwright.common.errors import InputError, ToolError, users_mistake
from cellwright.common.storage import packed_tools, unpack_tools

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")

_CONNECT_S = 10
_WORKERS_S = 60
# CasADi's symbols cannot be shared between threads, and a Dask worker may have several.
_one_at_a_time = threading.Lock()


@dataclass(frozen=True)
class Executor:
    """A task carries all that it needs, since a worker may share no folder with its client."""

    jobs: int | None = None
    scheduler: str | None = None

    def __post_init__(self) -> None:
        if self.jobs and self.scheduler:
            raise InputError("Pass --jobs or --scheduler, not both.")

    def map(self, task: Callable[[Item], Outcome], items: Sequence[Item]) -> Iterator[Outcome]:
        """The outcomes in the order of `items`, each as soon as it is ready."""
        if self.scheduler and items:
            return self._on_cluster(task, items)
        if self.jobs == 1 or len(items) <= 1:
            return map(task, items)
        import joblib

        pool = joblib.Parallel(self.jobs or -1, return_as="generator", batch_size=1)
        return pool(joblib.delayed(_on_worker)(task, item) for item in items)

    def _on_cluster(
        self, task: Callable[[Item], Outcome], items: Sequence[Item]
    ) -> Iterator[Outcome]:
        from concurrent.futures import CancelledError

        import cloudpickle
        from distributed import Client, KilledWorker

        try:
            client = Client(self.scheduler, timeout=_CONNECT_S, set_as_default=False)
        except (OSError, ValueError) as error:
            raise ToolError(
                f"No Dask scheduler answered at {self.scheduler} ({error}). Check the address."
            ) from error
        with client:
            try:
                client.wait_for_workers(1, timeout=_WORKERS_S)
                # The scheduler keeps this, so it is sent once, and outlives any worker.
                with warnings.catch_warnings(action="ignore"):  # of its size
                    kit = client.submit(_Kit, cloudpickle.dumps(task), packed_tools(), pure=False)
                    futures = [client.submit(_Kit.run, kit, item, pure=False) for item in items]
                for future in futures:
                    yield future.result()
            except (TimeoutError, CancelledError, KilledWorker) as error:
                raise ToolError(
                    f"The Dask cluster could not finish the work ({error}). Check its workers, "
                    "and run the command again: it resumes."
                ) from error


@dataclass(frozen=True)
class _Kit:
    """A worker may have no package index, from which to get its own tools."""

    task: bytes
    tools: dict[str, bytes]

    def run(self, item: Any) -> Any:
        with _one_at_a_time:
            unpack_tools(self.tools)
            return _on_worker(pickle.loads(self.task), item)


def _on_worker(task: Callable[[Item], Outcome], item: Item) -> Outcome:
    try:
        return task(item)
    except Exception as error:
        if mistake := users_mistake(error):  # its frames would not reach the client
            raise mistake from error
        raise
