import asyncio
import math
import os
import socket
import threading
from collections.abc import Callable, Generator
from concurrent.futures import Future
from contextlib import nullcontext
from typing import Any, TypeVar, overload

from .._endpoint import WORKER_HOST, Endpoint, TlsOptions
from .._errors import expected, invalid
from .._options import RetryPolicy, Timeout, fill, parse_seconds
from ..v1.worker_pb2 import Hello, TaskRegistration
from .runner import Handler, Runner
from .session import Session
from .signals import on_signals

Function = TypeVar("Function", bound=Callable[..., Any])

CLEAN_UP_SECONDS = 1
"""What aborted handlers get before `start` returns."""


def _limit(value: Timeout | None, field: str) -> float:
    return math.inf if value is None else parse_seconds(value, field)


def _new_future() -> Future[None]:
    """Marked as running, so that a waiter who is cancelled cannot cancel it."""
    future: Future[None] = Future()
    future.set_running_or_notify_cancel()
    return future


class Shutdown:
    """Await it, or call `wait`, to know that the worker has stopped. The worker stops either way."""

    def __init__(self, stopped: Future[None] | None) -> None:
        self._stopped = stopped

    def __await__(self) -> Generator[Any, None, None]:
        if self._stopped:
            yield from asyncio.wrap_future(self._stopped).__await__()

    def wait(self) -> None:
        """For a thread other than the worker's."""
        if self._stopped:
            self._stopped.result()


class Worker:
    """
    Runs tasks for the worker-host at `RHYTHM_WORKER_ADDRESS` by default, `concurrency` of them at once.

    `retry` is for tasks with no policy from their call or their registration. `connect_timeout` bounds the first
    connection, and `shutdown_timeout` the wait for running tasks after a signal; by default neither has a limit.
    """

    def __init__(
        self,
        address: str | None = None,
        *,
        queue: str = "default",
        concurrency: int = 100,
        retry: RetryPolicy | bool | None = None,
        name: str | None = None,
        token: str | None = None,
        tls: TlsOptions | bool | None = None,
        connect_timeout: Timeout | None = None,
        shutdown_timeout: Timeout | None = None,
    ) -> None:
        if type(concurrency) is not int or not 1 <= concurrency <= 100_000:
            raise expected("concurrency", "an integer from 1 to 100,000", concurrency)
        self._endpoint = Endpoint(WORKER_HOST, address, token, tls)
        self._hello = Hello(slots=concurrency)
        name = name or f"{socket.gethostname()}:{os.getpid()}"
        fill(self._hello, {"queue": queue, "retry": retry, "name": name})
        self._connect_seconds = _limit(connect_timeout, "connect_timeout")
        self._shutdown_seconds = _limit(shutdown_timeout, "shutdown_timeout")
        self._handlers: dict[str, Handler] = {}
        # Reentrant, as a signal handler may call `shutdown` in the middle of anything.
        self._lock = threading.RLock()
        self._running: tuple[Session, Future[None]] | None = None
        self._shut_down = False
        self._signals = 0

    @property
    def connected(self) -> bool:
        """Whether it has a stream to a worker-host now."""
        running = self._running
        return running is not None and running[0].connected

    @overload
    def task(self, name: Function, /) -> Function: ...

    @overload
    def task(
        self, name: str | None = None, *, retry: RetryPolicy | bool | None = None
    ) -> Callable[[Function], Function]: ...

    def task(self, name: Any = None, *, retry: RetryPolicy | bool | None = None) -> Any:
        """
        Registers a `def` or `async def` of `(payload)` or `(payload, ctx)`, by default under its own name.

        Its `retry` beats the worker's, and that of a call beats both.
        """
        if callable(name):
            return self.task(retry=retry)(name)

        def register(function: Function) -> Function:
            task = TaskRegistration()
            fill(task, {"name": getattr(function, "__name__", "") if name is None else name, "retry": retry})
            if self._running:
                raise invalid(f'Register the task "{task.name}" before the worker starts.')
            if task.name in self._handlers:
                raise invalid(f'The task "{task.name}" is registered twice.')
            self._handlers[task.name] = Handler(task.name, function)
            self._hello.tasks.append(task)
            return function

        return register

    def run(self) -> None:
        """`start`, on an event loop of its own."""
        asyncio.run(self.start())

    async def start(self, *, handle_signals: bool = True) -> None:
        """
        Runs until SIGTERM, SIGINT or `shutdown`, and reconnects by itself. A second signal, or cancelling this
        coroutine, stops it without waiting for its tasks. Inside a server that handles the signals itself, pass
        `handle_signals=False`.
        """
        if not self._handlers:
            raise invalid("Register at least one task before the worker starts.")
        runner = Runner(self._handlers)
        session = Session(self._endpoint, self._hello, runner, self._connect_seconds)
        stopped = _new_future()
        with self._lock:
            if self._running:
                raise invalid("The worker has started already.")
            self._running = session, stopped
        try:
            # `shutdown` may overtake a `start` that was only scheduled.
            if not self._shut_down:
                with on_signals(self._signalled) if handle_signals else nullcontext():
                    await _work(session, runner)
        finally:
            self._running = None
            stopped.set_result(None)

    def shutdown(self, timeout: Timeout | None = None) -> Shutdown:
        """
        Takes no new tasks, finishes the running ones and hands in their results, and ends the worker for good. After
        `timeout`, by default `shutdown_timeout`, the handlers that still run are cancelled, and their tasks go to
        other workers. It returns at once, and may be called from any thread.
        """
        seconds = self._shutdown_seconds if timeout is None else parse_seconds(timeout, "timeout")
        with self._lock:
            self._shut_down = True
            running = self._running
        if running:
            running[0].stop(seconds)
        return Shutdown(running[1] if running else None)

    def _signalled(self) -> None:
        self._signals += 1
        self.shutdown(0 if self._signals > 1 else None)


async def _work(session: Session, runner: Runner) -> None:
    ended = _new_future()

    def run() -> None:
        try:
            session.run()
            ended.set_result(None)
        except BaseException as error:
            ended.set_exception(error)

    threading.Thread(target=run, name="rhythm-worker", daemon=True).start()
    try:
        await asyncio.wrap_future(ended)
    except asyncio.CancelledError:
        session.stop(0)
        await asyncio.wrap_future(ended)
        raise
    finally:
        await runner.close(CLEAN_UP_SECONDS)
