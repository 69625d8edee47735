"""Talking to a run: requests, queries, its stream, and tokens that share it."""

import math
import time
from dataclasses import dataclass
from typing import Any

from grpc import StatusCode

from .._errors import HandlerError, RhythmError, UnansweredError
from .._options import Duration, Timeout, fill, parse_seconds
from .._payload import decode_payload
from ..v1 import messaging_pb2
from .calls import Call, make, optional_payload, or_new

_UNANSWERED = (StatusCode.DEADLINE_EXCEEDED, StatusCode.UNAVAILABLE, StatusCode.CANCELLED)
"""After these, the request may or may not have been recorded."""


@dataclass(frozen=True)
class Chunk:
    """A value that a flow, or one of its tasks, has emitted."""

    cursor: str
    """Give it as `after` to read on from here."""
    value: Any
    task_id: str | None
    """This and `attempt` are None if the flow itself emitted it."""
    attempt: int | None
    """From 1."""


def _result_of(id: str, handler: str, answer: messaging_pb2.SendRequestResponse | messaging_pb2.QueryResponse) -> Any:
    if answer.error:
        raise HandlerError(id, handler, decode_payload(answer.error))
    return decode_payload(answer.result)


def request(id: str, name: str, payload: object, idempotency_key: str | None, timeout: Timeout | None) -> Call[Any]:
    key = or_new(idempotency_key)
    fields = {"workflow_id": id, "name": name, "payload": optional_payload(payload, "payload"), "idempotency_key": key}
    call = make("SendRequest", lambda answer: _result_of(id, name, answer), fields)
    call.wait = seconds = math.inf if timeout is None else parse_seconds(timeout, "timeout")
    deadline = time.monotonic() + seconds

    def explain(error: RhythmError) -> RhythmError:
        if error.code not in _UNANSWERED:
            return error
        code, reason = error.code, error.message
        # By the clock, since gRPC may report a deadline as a dropped connection.
        if time.monotonic() >= deadline:
            code, reason = StatusCode.DEADLINE_EXCEEDED, f'{id} has not answered "{name}" within {seconds:g} seconds.'
        advice = f'The request may still run; repeat it with the idempotency key "{key}" for its answer.'
        return UnansweredError(code, f"{reason} {advice}", str(key))

    call.explain = explain
    return call


def query(id: str, run_id: str, name: str, args: object) -> Call[Any]:
    fields = {"workflow_id": run_id, "name": name, "args": optional_payload(args, "args")}
    return make("Query", lambda answer: _result_of(id, name, answer), fields)


def stream(id: str, after: str | None) -> Call[list[Chunk]]:
    """Reading a message moves the request's cursor past it, so that a repeat of the call goes on from there."""

    def read(message: messaging_pb2.ReadStreamResponse) -> list[Chunk]:
        chunks = [
            Chunk(c.cursor, decode_payload(c.value), c.task_id or None, c.attempt or None) for c in message.chunks
        ]
        if chunks:
            fill(call.request, {"after": chunks[-1].cursor})
        return chunks

    call: Call[list[Chunk]] = make("ReadStream", read, {"workflow_id": id, "after": after})
    call.wait = math.inf
    return call


def share_token(id: str, expires_in: Duration | None) -> Call[str]:
    return make("CreateShareToken", lambda answer: str(answer.token), {"workflow_id": id, "expires_in": expires_in})
