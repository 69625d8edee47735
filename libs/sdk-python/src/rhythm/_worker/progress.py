"""The chunks and checkpoints of one delivery, from the handler's call until the host has saved them."""

import threading
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import dataclass, field

import grpc

from .._errors import NonRetryableError, RhythmError
from .._payload import encode_payload, size_of
from ..v1.worker_pb2 import Progress, Task

REPORT_CHUNKS = 1000
REPORT_BYTES = 256 * 1024
MAX_UNSAVED_BYTES = 64 * 2**20
"""What one attempt may have waiting to be saved."""
CHUNK_OVERHEAD = 32
"""What a chunk costs besides its text."""


class StreamBufferFull(BufferError):
    """The handler emits faster than its chunks can be saved."""


def host_too_old() -> RhythmError:
    message = "The worker-host is too old for `emit` and `checkpoint`: upgrade the Rhythm server."
    return RhythmError(grpc.StatusCode.UNIMPLEMENTED, message)


def _uncancellable_future() -> Future[None]:
    future: Future[None] = Future()
    future.set_running_or_notify_cancel()
    return future


@dataclass
class _Report:
    progress: Progress
    chunk_bytes: int = 0
    checkpoint_bytes: int = 0
    is_sealed: bool = False
    """It has been sent, and must be the same if it is sent again."""
    saved: Future[None] = field(default_factory=_uncancellable_future)


class ProgressQueue:
    """Handlers add to it from any thread. `on_ready` is called when it stops being empty."""

    def __init__(self, task: Task, max_chunk_bytes: int, on_ready: Callable[["ProgressQueue"], None]) -> None:
        self.max_chunk_bytes = max_chunk_bytes
        """0 while the host takes no progress reports."""
        self._task = task
        self._on_ready = on_ready
        self._lock = threading.Lock()
        self._reports: deque[_Report] = deque()
        self._count = 0
        self._bytes = 0
        self._closed: Exception | None = None
        """Why nothing more is taken."""
        self.loss: Exception | None = None
        """Why some of it will never be saved."""

    def emit(self, chunk: object) -> None:
        text, size = self._encode(chunk, "chunk")
        with self._lock:
            if self._closed:
                return
            self._reserve(size + CHUNK_OVERHEAD)
            report = self._open_report(
                lambda last: len(last.progress.chunks) < REPORT_CHUNKS and last.chunk_bytes + size <= REPORT_BYTES
            )
            report.progress.chunks.append(text)
            report.chunk_bytes += size

    def checkpoint(self, value: object) -> Future[None]:
        """It replaces one that has not been sent yet."""
        text, size = self._encode(value, "checkpoint")
        with self._lock:
            if self._closed:
                raise self._closed
            self._reserve(size)
            report = self._open_report(lambda _: True)
            self._bytes -= report.checkpoint_bytes
            report.progress.checkpoint = text
            report.checkpoint_bytes = size
            return report.saved

    def close(self, reason: Exception) -> Future[None] | None:
        """Takes no more. If something is not saved yet, returns a future that ends once all is saved or dropped."""
        with self._lock:
            self._closed = self._closed or reason
            return self._reports[-1].saved if self._reports else None

    def take(self, *, again: bool = False) -> Progress | None:
        """The report to send. One that is not acknowledged yet is given only `again`, for a new stream."""
        with self._lock:
            if not self._reports or (self._reports[0].is_sealed and not again):
                return None
            self._reports[0].is_sealed = True
            return self._reports[0].progress

    def acknowledge(self, number: int) -> None:
        with self._lock:
            if not self._reports or self._reports[0].progress.number != number:
                return
            report = self._reports.popleft()
            self._bytes -= report.chunk_bytes + CHUNK_OVERHEAD * len(report.progress.chunks) + report.checkpoint_bytes
        report.saved.set_result(None)

    def drop(self, reason: Exception) -> None:
        """Gives up what is not saved. If there is any, nothing more can be added."""
        with self._lock:
            dropped, self._reports = self._reports, deque()
            if dropped:
                self.loss = reason
        for report in dropped:
            report.saved.set_exception(reason)

    def _encode(self, value: object, what: str) -> tuple[str, int]:
        """The JSON and its size. Another attempt would be refused alike."""
        if not self.max_chunk_bytes:
            raise host_too_old()
        try:
            text = encode_payload(value, what)
        except RhythmError as error:
            raise NonRetryableError(error.message, type="InvalidPayload") from None
        size = size_of(text)
        if size > self.max_chunk_bytes:
            message = f"The {what} is {size} bytes, over the limit of {self.max_chunk_bytes} bytes."
            raise NonRetryableError(message, type="PayloadTooLarge")
        return text, size

    def _reserve(self, size: int) -> None:
        if self.loss:
            raise self.loss
        if self._bytes + size > MAX_UNSAVED_BYTES:
            raise StreamBufferFull(
                f"The task has more than {MAX_UNSAVED_BYTES} bytes of chunks and checkpoints waiting to be saved. "
                "Wait for a checkpoint now and then, which lets them drain."
            )
        self._bytes += size

    def _open_report(self, has_room: Callable[[_Report], bool]) -> _Report:
        if not self._reports:
            self._on_ready(self)
        elif not self._reports[-1].is_sealed and has_room(self._reports[-1]):
            return self._reports[-1]
        self._count += 1
        self._reports.append(_Report(Progress(id=self._task.id, token=self._task.token, number=self._count)))
        return self._reports[-1]
