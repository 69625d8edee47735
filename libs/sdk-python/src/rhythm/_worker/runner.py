"""Runs handlers: coroutines on the application's event loop, plain functions each on a thread."""

import asyncio
import contextvars
import inspect
import logging
import threading
from collections.abc import Callable, Mapping
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import replace
from functools import partial
from queue import SimpleQueue
from typing import Any

from .._errors import expected
from .._payload import decode_payload
from .._tracing import task_span
from ..v1.worker_pb2 import TaskResult
from .delivery import Delivery, TaskContext
from .subtasks import contain_exits, in_handler

logger = logging.getLogger("rhythm")

LINGER_SECONDS = 1
"""What an aborted handler gets to clean up, before the log names it."""

Outcome = tuple[Any, BaseException | None]
"""A value, or what was raised: futures and coroutines would turn StopIteration and CancelledError into others."""


class Handler:
    """A task's function, and how many of the payload and the context it takes."""

    def __init__(self, name: str, function: Callable[..., Any]) -> None:
        field = f'The handler of "{name}"'
        if not callable(function):
            raise expected(field, "a function", function)
        self._function = function
        self.is_async = inspect.iscoroutinefunction(function)
        try:
            signature = inspect.signature(function)
        except ValueError:
            # Some built-ins do not say.
            self._arity = 1
            return
        # A second parameter with a default is the function's own, unless its name asks for the context.
        wants_context = list(signature.parameters)[1:2] in (["ctx"], ["context"])
        for self._arity in (2, 1) if wants_context else (1, 2, 0):
            with suppress(TypeError):
                signature.bind(*range(self._arity))
                return
        raise expected(field, "a function of (payload) or (payload, ctx)", f"{name}{signature}")

    def __call__(self, inputs: str, context: TaskContext) -> Any:
        return self._function(*(decode_payload(inputs or "{}"), context)[: self._arity])


class Threads:
    """Grows with the work. Unlike ThreadPoolExecutor's, its threads do not keep a stopped worker's process alive."""

    def __init__(self) -> None:
        self._jobs: SimpleQueue[tuple[Callable[[], Any], Future[Any]] | None] = SimpleQueue()
        self._idle = threading.Semaphore(0)

    def submit(self, job: Callable[[], Any]) -> Future[Any]:
        future: Future[Any] = Future()
        if not self._idle.acquire(blocking=False):
            threading.Thread(target=self._work, name="rhythm-task", daemon=True).start()
        self._jobs.put((job, future))
        return future

    def close(self) -> None:
        self._jobs.put(None)

    def _work(self) -> None:
        while item := self._jobs.get():
            job, future = item
            outcome: Outcome
            try:
                outcome = job(), None
            except BaseException as error:
                outcome = None, error
            self._idle.release()
            if future.set_running_or_notify_cancel():
                future.set_result(outcome)
            del item, job, future, outcome
        # Passes the word to the next thread.
        self._jobs.put(None)


class Runner:
    def __init__(self, handlers: Mapping[str, Handler]) -> None:
        self._handlers = handlers
        self._loop = asyncio.get_running_loop()
        self._context = contextvars.copy_context()
        self._threads = Threads()
        self._tasks: set[asyncio.Task[None]] = set()
        self._owner = asyncio.current_task()
        self._cancels_before = self._count_cancels()
        contain_exits(self._loop)

    @property
    def is_abandoned(self) -> bool:
        """Whether the application has closed the loop without stopping the worker."""
        return self._loop.is_closed()

    def start(self, delivery: Delivery, report: Callable[[TaskResult], None]) -> None:
        """From any thread."""

        def begin() -> None:
            task = self._loop.create_task(self._run(delivery, report), name=f"rhythm {delivery.task.id}")
            self._tasks.add(task)
            task.add_done_callback(self._tasks.discard)

        self._on_loop(begin)

    def revoke(self, delivery: Delivery, reason: str) -> None:
        """Aborts it for the host, which counts the slot as taken until the handler ends. From any thread."""
        if delivery.aborted:
            return
        delivery.abort(reason)
        task = delivery.task

        def complain() -> None:
            if delivery.result is None:
                lingers = "was aborted, but its handler has not ended, and holds a slot until it does"
                logger.warning('Attempt %d of task "%s" (%s) %s. %s', task.attempt, task.name, task.id, lingers, reason)

        self._on_loop(partial(self._loop.call_later, LINGER_SECONDS, complain))

    async def close(self, grace: float) -> None:
        """Gives handlers that were aborted a moment to clean up."""
        self._threads.close()
        if self._tasks and not self.is_abandoned:
            await asyncio.wait(self._tasks, timeout=grace)

    def _count_cancels(self) -> int:
        return self._owner.cancelling() if self._owner else 0

    def _on_loop(self, callback: Callable[[], object]) -> None:
        # The loop is closed if the application left without waiting for the worker.
        with suppress(RuntimeError):
            self._loop.call_soon_threadsafe(callback, context=self._context.copy())

    async def _run(self, delivery: Delivery, report: Callable[[TaskResult], None]) -> None:
        task = delivery.task
        in_handler.set(True)
        try:
            with task_span(task):
                value, raised = await self._call(delivery)
                if raised is not None:
                    raise raised
        except BaseException as error:
            # A loop that ends cancels the worker and its handlers together. Their tasks have not failed, and the
            # host delivers them again.
            if self.is_abandoned or self._count_cancels() > self._cancels_before:
                return
            # SystemExit too: one task does not end the others.
            if not delivery.aborted:
                # Printing the traceback runs the exception's own code.
                with suppress(BaseException):
                    message = 'Attempt %d of task "%s" (%s) failed.'
                    logger.warning(message, task.attempt, task.name, task.id, exc_info=True)
            report(delivery.failed(error))
        else:
            report(delivery.succeeded(value))

    async def _call(self, delivery: Delivery) -> Outcome:
        if delivery.aborted:
            raise asyncio.CancelledError
        handler = self._handlers[delivery.task.name]
        context = delivery.context
        # Here, where one that Python cannot read fails its task alone.
        if checkpoint := delivery.task.checkpoint:
            context = replace(context, last_checkpoint=decode_payload(checkpoint))
        call = partial(handler, delivery.task.inputs, context)
        if handler.is_async:
            value, error = call(), None
        else:
            # A thread cannot be cancelled, so its slot stays taken until the function returns.
            job = partial(contextvars.copy_context().run, call)
            value, error = await asyncio.wrap_future(self._threads.submit(job))
        if not inspect.isawaitable(value):
            return value, error
        if task := asyncio.current_task():
            delivery.interrupt = lambda reason: self._on_loop(partial(task.cancel, reason))
            # An abort that came before the line above had nothing to interrupt.
            if delivery.aborted:
                task.cancel()
        return await value, None
