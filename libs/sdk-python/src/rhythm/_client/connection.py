"""The channel to the gateway, and the rule for repeating requests."""

import asyncio
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any, TypeVar, cast

import grpc

from .._endpoint import GATEWAY, Endpoint, TlsOptions
from .._errors import RhythmError
from .._faults import Fault, backoff
from .._options import Timeout, parse_seconds
from .._tracing import call_span
from ..v1 import gateway_pb2
from .calls import Call, Steps

T = TypeVar("T")

RENEW_SECONDS = 300
"""A wait for a result is asked for again this often, which also keeps its deadline in gRPC's range."""


def _closed() -> RhythmError:
    return RhythmError(grpc.StatusCode.CANCELLED, "The client is closed.")


class Connection:
    """
    A gateway that was never reached is probably a wrong address, and gets little patience; one that was reached
    before is probably restarting, and gets more.

    Async calls use the same channel through its futures. A `grpc.aio` channel belongs to one event loop, and a
    client is often made before there is one, or used from several.
    """

    def __init__(
        self,
        address: str | None,
        token: str | None,
        tls: TlsOptions | bool | None,
        connect_timeout: Timeout,
        reconnect_timeout: Timeout,
    ) -> None:
        self._endpoint = Endpoint(GATEWAY, address, token, tls)
        self._connect_seconds = parse_seconds(connect_timeout, "connect_timeout")
        self._reconnect_seconds = parse_seconds(reconnect_timeout, "reconnect_timeout")
        self._channel: grpc.Channel | None = None
        self._reached = False
        self._closed = False
        self._under_way = 0
        self._changed = threading.Condition()

    def call(self, call: Call[T]) -> T:
        with call_span(call.request):
            since, failures = time.monotonic(), 0
            while True:
                call, since = _due(call, since)
                try:
                    with self._attempt(call) as method:
                        answer = method(call.request, self._timeout(call, since), self._endpoint.metadata)
                    return call.read(answer)
                except grpc.RpcError as error:
                    fault = Fault.of(error)
                time.sleep(self._pause(call, fault, since, failures))
                failures += 1

    async def call_async(self, call: Call[T]) -> T:
        with call_span(call.request):
            since, failures = time.monotonic(), 0
            while True:
                call, since = _due(call, since)
                try:
                    with self._attempt(call) as method:
                        answer = await _awaited(
                            method.future(call.request, self._timeout(call, since), self._endpoint.metadata)
                        )
                    return call.read(answer)
                except grpc.RpcError as error:
                    fault = Fault.of(error)
                await asyncio.sleep(self._pause(call, fault, since, failures))
                failures += 1

    def follow(self, steps: Steps[T]) -> T:
        answer = None
        while True:
            try:
                answer = self.call(steps.send(answer))
            except StopIteration as end:
                return cast(T, end.value)

    async def follow_async(self, steps: Steps[T]) -> T:
        answer = None
        while True:
            try:
                answer = await self.call_async(steps.send(answer))
            except StopIteration as end:
                return cast(T, end.value)

    def close(self) -> None:
        """Refuses new requests, lets those under way finish their present attempt, and ends the waits for results."""
        with self._changed:
            self._closed = True
            self._changed.wait_for(lambda: self._under_way == 0)
            channel, self._channel = self._channel, None
        if channel:
            channel.close()

    @contextmanager
    def _attempt(self, call: Call[T]) -> Iterator["grpc.UnaryUnaryMultiCallable[Any, Any]"]:
        counted = call.wait is None
        with self._changed:
            if self._closed:
                raise _closed()
            # Opened on first use, so that a client made at import survives the fork of a web server.
            channel = self._channel = self._channel or self._endpoint.open()
            self._under_way += counted
        try:
            yield channel.unary_unary(
                f"/rhythm.v1.GatewayService/{call.method}",
                type(call.request).SerializeToString,
                getattr(gateway_pb2, f"{call.method}Response").FromString,
            )
            self._reached = True
        except ValueError:
            # gRPC's word for a channel that another thread has closed.
            if self._closed:
                raise _closed() from None
            raise
        finally:
            with self._changed:
                self._under_way -= counted
                self._changed.notify_all()

    def _timeout(self, call: Call[T], since: float) -> float:
        return call.answer_seconds if call.wait is None else min(since + call.wait - time.monotonic(), RENEW_SECONDS)

    def _pause(self, call: Call[T], fault: Fault, since: float, failures: int) -> float:
        """The seconds until the next attempt. Raises if there is to be none."""
        elapsed = time.monotonic() - since
        self._reached |= not fault.never_connected and fault.code is not grpc.StatusCode.DEADLINE_EXCEEDED
        if not fault.transient:
            raise fault.explain(self._endpoint)
        if self._closed:
            raise _closed()
        patience = self._reconnect_seconds if self._reached else self._connect_seconds
        if call.wait is None:
            if elapsed >= patience:
                raise fault.explain(self._endpoint)
            return backoff(failures)
        is_wrong_address = not self._reached and fault.never_connected and elapsed >= patience
        if is_wrong_address or (elapsed >= call.wait and not call.overdue):
            raise fault.explain(self._endpoint)
        return max(min(backoff(failures), call.wait - elapsed), 0)


def _due(call: Call[T], since: float) -> tuple[Call[T], float]:
    """The call to attempt now, and when it began."""
    now = time.monotonic()
    return (call.overdue, now) if call.overdue and now - since >= (call.wait or 0) else (call, since)


async def _awaited(future: "grpc.Future[Any]") -> Any:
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
