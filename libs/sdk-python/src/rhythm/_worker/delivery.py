"""One delivery of a task, and the result that it becomes."""

import asyncio
import threading
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import dataclass, field
from typing import Any

import grpc

from .._error_data import ROOM, describe_error, find_non_retryable
from .._errors import RhythmError
from .._payload import encode_payload, size_of
from ..v1.worker_pb2 import Failure, Task, TaskResult, Welcome
from .progress import ProgressQueue


def _is_in_event_loop() -> bool:
    try:
        asyncio.get_running_loop()
    except RuntimeError:
        return False
    return True


@dataclass(frozen=True)
class TaskContext:
    id: str
    """The same in every attempt, so it serves as an idempotency key towards other systems."""
    name: str
    attempt: int = 1
    workflow_id: str | None = None
    """None for a task that was started on its own."""
    cancelled: threading.Event = field(default_factory=threading.Event, repr=False)
    """Set once the result would change nothing: the task was cancelled, timed out or went to another worker."""
    last_checkpoint: Any = field(default=None, repr=False, compare=False)
    """The last checkpoint that an earlier attempt saved, or None."""
    _progress: ProgressQueue | None = field(default=None, repr=False, compare=False)
    """None in a context that a test has made, which saves nothing."""

    def emit(self, chunk: object) -> None:
        """Appends a chunk to the run's stream. Never blocks, and does nothing once the attempt is aborted or over."""
        if self._progress:
            self._progress.emit(chunk)

    def checkpoint(self, value: object) -> Any:
        """
        Saves a value for the next attempt. In a `def` handler it blocks until that is durable, with every chunk before
        it. In an `async def` handler, await it.
        """
        saved: Future[None]
        if self._progress:
            saved = self._progress.checkpoint(value)
        else:
            saved = Future()
            saved.set_result(None)
        return asyncio.wrap_future(saved) if _is_in_event_loop() else saved.result()


class Delivery:
    """Lives from the task's arrival until its result is acknowledged."""

    def __init__(self, task: Task, welcome: Welcome, on_progress: Callable[[ProgressQueue], None]) -> None:
        self.task = task
        self.progress = ProgressQueue(task, welcome.max_chunk_bytes, on_progress)
        self.context = TaskContext(task.id, task.name, task.attempt, task.workflow_id or None, _progress=self.progress)
        self.result: TaskResult | None = None
        self.interrupt: Callable[[str], None] | None = None
        """Cancels the handler, if it is a coroutine."""
        self._max_bytes = welcome.max_payload_bytes

    @property
    def aborted(self) -> bool:
        return self.context.cancelled.is_set()

    def abort(self, reason: str) -> None:
        # A second cancellation would break into the handler's clean-up.
        if self.aborted:
            return
        self.context.cancelled.set()
        if self.interrupt:
            self.interrupt(reason)
        error = RhythmError(grpc.StatusCode.CANCELLED, reason)
        self.progress.close(error)
        self.progress.drop(error)

    def succeeded(self, value: object) -> TaskResult:
        try:
            output = encode_payload(value, "result")
        except RhythmError as error:
            return self._refused("InvalidPayload", error.message)
        except BaseException as error:
            # The value's own code may raise anything, even SystemExit.
            return self._refused("InvalidPayload", f"JSON cannot hold result: it raised {type(error).__name__}.")
        return self._too_large("result", output) or TaskResult(id=self.task.id, token=self.task.token, output=output)

    def failed(self, error: BaseException) -> TaskResult:
        # The exception's attributes and members give way before its type and message do.
        for room in ROOM, min(ROOM, self._max_bytes // 16), 0:
            text = encode_payload(describe_error(error, room), "error")
            refusal = self._too_large("error", text)
            if refusal is None:
                break
        return refusal or self._failure(text, find_non_retryable(error) is not None)

    def _too_large(self, what: str, text: str) -> TaskResult | None:
        size = size_of(text)
        if size <= self._max_bytes:
            return None
        limit = f"over the payload limit of {self._max_bytes} bytes"
        return self._refused("PayloadTooLarge", f'The {what} of the task "{self.task.name}" is {size} bytes, {limit}.')

    def _refused(self, type: str, message: str) -> TaskResult:
        """The handler has done its work, and another attempt would only do it twice."""
        return self._failure(encode_payload({"type": type, "message": message}, "error"), True)

    def _failure(self, error: str, non_retryable: bool) -> TaskResult:
        failure = Failure(error=error, non_retryable=non_retryable)
        return TaskResult(id=self.task.id, token=self.task.token, failure=failure)
