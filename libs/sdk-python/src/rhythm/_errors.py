import reprlib
from typing import Any

import grpc


class RhythmError(Exception):
    """A request that was refused, or that never reached the server."""

    # Tracebacks and pickles then give the public name.
    __module__ = "rhythm"

    def __init__(self, code: grpc.StatusCode, message: str) -> None:
        super().__init__(code, message)
        self.code = code
        self.type = code.name
        """The name of the gRPC status, such as `NOT_FOUND`."""
        self.message = message

    def __str__(self) -> str:
        return self.message


class UnansweredError(RhythmError):
    """The wait for a request's answer ended early. Its handler may have run, or may yet."""

    __module__ = "rhythm"

    def __init__(self, code: grpc.StatusCode, message: str, idempotency_key: str) -> None:
        super().__init__(code, message)
        self.args = (code, message, idempotency_key)
        self.idempotency_key = idempotency_key
        """Send the request again with this key to get its answer."""


class ThrownError(Exception):
    """An error that a flow or task threw, as a client sees it."""

    def _take(self, error: dict[str, Any]) -> None:
        self.type: str = error["type"]
        self.message: str = error["message"]
        self.details: Any = error.get("details")
        self.cause: Any = error.get("cause")
        self.flow_stack: str | None = error.get("stack")
        """The lines of the flow that the error came through, where known."""
        known = ("type", "message", "details", "cause", "stack")
        self.properties: dict[str, Any] = {key: value for key, value in error.items() if key not in known}
        """The error's other properties. Its own `status` is here, as an `ExecutionError`'s is that of the execution."""
        self.code: Any = error.get("code")
        self.errors: Any = error.get("errors")
        """The members of an exception group or an `AggregateError`."""

    def __str__(self) -> str:
        return f"{self.type}: {self.message}"


class ExecutionError(ThrownError):
    """What `result()` raises when the workflow or task failed or was cancelled."""

    __module__ = "rhythm"

    def __init__(self, id: str, status: str, error: dict[str, Any]) -> None:
        super().__init__(id, status, error)
        self.id = id
        self.status = status
        """`"failed"` or `"cancelled"`."""
        kind = "CancelledError" if status == "cancelled" else "Error"
        self._take({"type": kind, "message": f"{id} ended as {status}.", **error})


class HandlerError(ThrownError):
    """What a request's or query's handler threw. The type is `RunEnded` if the run ended without answering."""

    __module__ = "rhythm"

    def __init__(self, id: str, handler: str, error: dict[str, Any]) -> None:
        super().__init__(id, handler, error)
        self.id = id
        """Of the run."""
        self.handler = handler
        """The name of the request or query."""
        self._take({"type": "Error", "message": f'The handler "{handler}" failed.', **error})


class NonRetryableError(Exception):
    """Raised by a task, it reaches the flow at once, whatever the retry policy says."""

    __module__ = "rhythm"

    non_retryable = True
    """Workers look for this mark rather than the class, so any exception can carry it."""

    def __init__(self, message: str = "", *, type: str | None = None, details: Any = None) -> None:
        super().__init__(message)
        self.type = type or self.__class__.__name__
        self.details = details


def invalid(message: str) -> RhythmError:
    """A fault in the caller's arguments, as the server would report it."""
    return RhythmError(grpc.StatusCode.INVALID_ARGUMENT, message)


def expected(field: str, what: str, value: object) -> RhythmError:
    return invalid(f"{field} must be {what}, not {reprlib.repr(value)}.")


class LossError(Exception):
    """JSON would lose a part of a value. Each container that it passes on its way up adds a step to its path."""

    def __init__(self, reason: str, path: str = "") -> None:
        self.reason = reason
        """Follows "which", as in "is of type set"."""
        self.path = path

    def under(self, key: object, *, is_index: bool = False) -> None:
        self.path = (f"[{key}]" if is_index else f".{key}") + self.path
