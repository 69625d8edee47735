"""The channel to the gateway, and the rule for repeating requests."""

import asyncio
import threading
import time
from collections.abc import AsyncGenerator, Generator, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, Literal, TypeVar, cast

import grpc

from .._endpoint import GATEWAY, Endpoint, TlsOptions
from .._errors import RhythmError
from .._faults import CLOSED_BY_SERVER, Fault, backoff
from .._options import Timeout, parse_seconds
from .._tracing import call_span
from .bridge import answer_of, next_of
from .calls import Call, Steps, make, message_types, too_old

T = TypeVar("T")

RENEW_SECONDS = 300
"""A wait for a result is asked for again this often, which also keeps its deadline in gRPC's range."""


def _closed() -> RhythmError:
    return RhythmError(grpc.StatusCode.CANCELLED, "The client is closed.")


@dataclass
class _Tries:
    """How a call has fared so far."""

    since: float = field(default_factory=time.monotonic)
    failures: int = 0
    full_since: float | None = None
    """From when the gateway has said at each attempt that it is full."""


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
        self._is_recent = False
        self._closed = False
        self._under_way = 0
        self._changed = threading.Condition()

    def call(self, call: Call[T]) -> T:
        if call.new_option and not self._is_recent:
            with self._asking_release(call.new_option) as probe:
                self.call(probe)
        with call_span(call.request), _explained(call):
            tries = _Tries()
            while True:
                call = _due(call, tries)
                try:
                    with self._attempt(call, "unary_unary") as method:
                        answer = method(call.request, _timeout(call, tries), self._endpoint.metadata)
                    return call.read(answer)
                except grpc.RpcError as error:
                    fault = Fault.of(error)
                time.sleep(self._pause(call, fault, tries))

    async def call_async(self, call: Call[T]) -> T:
        if call.new_option and not self._is_recent:
            with self._asking_release(call.new_option) as probe:
                await self.call_async(probe)
        with call_span(call.request), _explained(call):
            tries = _Tries()
            while True:
                call = _due(call, tries)
                try:
                    with self._attempt(call, "unary_unary") as method:
                        answer = await answer_of(
                            method.future(call.request, _timeout(call, tries), self._endpoint.metadata)
                        )
                    return call.read(answer)
                except grpc.RpcError as error:
                    fault = Fault.of(error)
                await asyncio.sleep(self._pause(call, fault, tries))

    def stream(self, call: Call[list[T]]) -> Generator[T, None, None]:
        """The items of each message, until one says `ended`. The call is repeated whenever it breaks."""
        tries = _Tries()
        while True:
            fault = CLOSED_BY_SERVER
            try:
                with self._open_stream(call) as messages:
                    for message in messages:
                        tries = _Tries()
                        yield from self._items(call, message)
                        if message.ended:
                            return
            except grpc.RpcError as error:
                fault = Fault.of(error)
            time.sleep(self._pause(call, fault, tries))

    async def stream_async(self, call: Call[list[T]]) -> AsyncGenerator[T, None]:
        tries = _Tries()
        while True:
            fault = CLOSED_BY_SERVER
            try:
                with self._open_stream(call) as messages:
                    while (message := await next_of(messages)) is not None:
                        tries = _Tries()
                        for item in self._items(call, message):
                            yield item
                        if message.ended:
                            return
            except grpc.RpcError as error:
                fault = Fault.of(error)
            await asyncio.sleep(self._pause(call, fault, tries))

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
        """Refuses new requests, lets those under way finish their present attempt, and ends the long waits."""
        with self._changed:
            self._closed = True
            self._changed.wait_for(lambda: self._under_way == 0)
            channel, self._channel = self._channel, None
        if channel:
            channel.close()

    @contextmanager
    def _attempt(self, call: Call[T], kind: Literal["unary_unary", "unary_stream"]) -> Iterator[Any]:
        counted = call.wait is None
        with self._changed:
            if self._closed:
                raise _closed()
            # Opened on first use, so that a client made at import survives the fork of a web server.
            channel = self._channel = self._channel or self._endpoint.open()
            self._under_way += counted
        try:
            yield getattr(channel, kind)(
                f"/rhythm.v1.GatewayService/{call.method}",
                type(call.request).SerializeToString,
                message_types(call.method)[1].FromString,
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

    @contextmanager
    def _open_stream(self, call: Call[T]) -> Iterator[Iterator[Any]]:
        with self._attempt(call, "unary_stream") as method:
            messages = method(call.request, None, self._endpoint.metadata)
            try:
                yield messages
            finally:
                messages.cancel()

    def _items(self, call: Call[list[T]], message: object) -> Iterator[T]:
        self._reached = True
        for item in call.read(message):
            if self._closed:
                raise _closed()
            yield item

    @contextmanager
    def _asking_release(self, option: str) -> Iterator[Call[None]]:
        """Gives an empty query to send. A recent gateway refuses it, and an older one lacks the method."""
        try:
            yield make("Query", lambda _: None, {})
        except RhythmError as error:
            if error.code is grpc.StatusCode.UNIMPLEMENTED:
                raise too_old(option) from None
            if error.code is not grpc.StatusCode.INVALID_ARGUMENT:
                raise
        self._is_recent = True

    def _pause(self, call: Call[T], fault: Fault, tries: _Tries) -> float:
        """The seconds until the next attempt. Raises if there is to be none."""
        now = time.monotonic()
        elapsed, pause = now - tries.since, backoff(tries.failures)
        tries.failures += 1
        tries.full_since = (tries.full_since or now) if fault.code is grpc.StatusCode.RESOURCE_EXHAUSTED else None
        self._reached |= not fault.never_connected and fault.code is not grpc.StatusCode.DEADLINE_EXCEEDED
        if not fault.transient:
            raise fault.explain(self._endpoint)
        if self._closed:
            raise _closed()
        patience = self._reconnect_seconds if self._reached else self._connect_seconds
        if call.wait is None:
            if elapsed >= patience:
                raise fault.explain(self._endpoint)
            return pause
        is_wrong_address = not self._reached and fault.never_connected and elapsed >= patience
        # A gateway that is away is waited for without end; one that says it is full, only for a result.
        stays_full = tries.full_since is not None and now - tries.full_since >= patience
        if is_wrong_address or ((stays_full or elapsed >= call.wait) and not call.overdue):
            raise fault.explain(self._endpoint)
        return max(min(pause, call.wait - elapsed), 0)


def _timeout(call: Call[T], tries: _Tries) -> float:
    return call.answer_seconds if call.wait is None else min(tries.since + call.wait - time.monotonic(), RENEW_SECONDS)


def _due(call: Call[T], tries: _Tries) -> Call[T]:
    """The call to attempt now."""
    now = time.monotonic()
    if not call.overdue or now - tries.since < (call.wait or 0):
        return call
    tries.since = now
    return call.overdue


@contextmanager
def _explained(call: Call[T]) -> Iterator[None]:
    try:
        yield
    except RhythmError as error:
        raise call.explain(error) from None
