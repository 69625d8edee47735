"""One stream to a worker-host."""

import threading
import time
from collections.abc import Callable, Iterable, Iterator
from queue import SimpleQueue
from typing import TypeVar

import grpc

from .._endpoint import Endpoint
from .._faults import CLOSED_BY_SERVER, Fault
from ..v1.worker_pb2 import Progress, TaskResult, Welcome, WorkRequest, WorkResponse

MAX_BATCH_BYTES = 2**20
FRAMING_BYTES = 8
GOODBYE_SECONDS = 2

Item = TypeVar("Item", TaskResult, Progress)


def _split_by_size(items: Iterable[Item]) -> Iterator[list[Item]]:
    batch: list[Item] = []
    total = 0
    for item in items:
        size = item.ByteSize() + FRAMING_BYTES
        if batch and total + size > MAX_BATCH_BYTES:
            yield batch
            batch, total = [], 0
        batch.append(item)
        total += size
    if batch:
        yield batch


class Link:
    """It has a channel of its own: the connection itself may be what has stalled, and gRPC would use it again."""

    def __init__(
        self, endpoint: Endpoint, first: WorkRequest, receive: Callable[["Link", WorkResponse | Fault], None]
    ) -> None:
        self.welcome: Welcome | None = None
        self.drained = False
        self.heard_at = self.sent_at = time.monotonic()
        self._outbox: SimpleQueue[WorkRequest | None] = SimpleQueue()
        self._outbox.put(first)
        self._channel = endpoint.open()
        work = self._channel.stream_stream(
            "/rhythm.v1.WorkerService/Work", WorkRequest.SerializeToString, WorkResponse.FromString
        )
        responses = work(iter(self._outbox.get, None), metadata=endpoint.metadata)
        self._reader = threading.Thread(target=self._read, args=(responses, receive), name="rhythm-link", daemon=True)
        self._reader.start()

    def send(self, request: WorkRequest) -> None:
        self.sent_at = time.monotonic()
        self._outbox.put(request)

    def send_results(self, results: Iterable[TaskResult]) -> None:
        for batch in _split_by_size(results):
            self.send(WorkRequest(results=batch))

    def send_progress(self, reports: Iterable[Progress | None]) -> None:
        for batch in _split_by_size(report for report in reports if report):
            self.send(WorkRequest(progress=batch))

    def close(self) -> None:
        """Closes this side. After a drain, that tells the host that whatever the worker still holds is lost."""
        # Also before the welcome, which may be on its way with tasks behind it.
        self._outbox.put(WorkRequest(drain=True))
        self._outbox.put(None)
        self._reader.join(GOODBYE_SECONDS)
        self.drop()

    def drop(self) -> None:
        """Breaks the stream off. The worker's tasks stay its own until their leases run out."""
        self._channel.close()
        self._outbox.put(None)

    def _read(self, responses: Iterable[WorkResponse], receive: Callable[["Link", WorkResponse | Fault], None]) -> None:
        try:
            for response in responses:
                self.heard_at = time.monotonic()
                receive(self, response)
        except grpc.RpcError as error:
            receive(self, Fault.of(error))
        else:
            receive(self, CLOSED_BY_SERVER)
