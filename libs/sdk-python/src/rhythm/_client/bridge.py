"""Awaiting the calls of a blocking gRPC channel, from any event loop."""

import asyncio
import threading
from collections.abc import Iterator
from concurrent.futures import Future
from contextlib import suppress
from typing import Any, TypeVar

import grpc

T = TypeVar("T")


async def answer_of(future: "grpc.Future[Any]") -> Any:
    loop = asyncio.get_running_loop()
    done = asyncio.Event()

    def wake(_: object) -> None:
        # The loop may have closed since the caller was cancelled.
        with suppress(RuntimeError):
            loop.call_soon_threadsafe(done.set)

    future.add_done_callback(wake)
    try:
        await done.wait()
    finally:
        future.cancel()
    return future.result()


async def next_of(messages: Iterator[T]) -> T | None:
    """None at the end. It waits on a thread of its own, since a few idle streams would fill the loop's executor."""
    future: Future[T | None] = Future()
    future.set_running_or_notify_cancel()

    def read() -> None:
        try:
            future.set_result(next(messages, None))
        except Exception as error:
            future.set_exception(error)

    threading.Thread(target=read, name="rhythm-stream", daemon=True).start()
    return await asyncio.wrap_future(future)
