"""Exceptions as data. Nothing here is refused, as that would hide the error: a note stands in for what is not kept."""

import json
import math
import re
import reprlib
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeVar

from ._errors import LossError, NonRetryableError, ThrownError
from ._plain import plain

Value = TypeVar("Value")

MAX_CAUSES = 16
MAX_DEPTH = 200
MAX_ERRORS = 10_000
"""Exceptions that share their causes and members could otherwise multiply without end."""
ROOM = 256 * 1024
"""In characters, for all the attributes and members of a raised exception together."""
ATTRIBUTE_ROOM = 16 * 1024
PAYLOAD_ROOM = 2**24
SHORT = 200

_RESERVED = {"type", "message", "details", "cause", "stack", "non_retryable"}
_USUAL = ("code", "status", "status_code", "errno")
"""Often properties, slots or attributes of the class."""
_TRANSPORT = {"config", "options", "req", "request", "request_info", "agent", "client", "connection", "socket"}
"""Where clients keep the request that failed, with its credentials and body."""
_SECRET = re.compile("authorization|cookie|passw|secret|credential|token$|(api|access|private)[-_]?key$|^auth$", re.I)


class SubtaskExit(BaseException):
    """Carries its cause, a SystemExit or KeyboardInterrupt, which asyncio would let end the event loop."""


def _attempt(read: Callable[[], Value]) -> Value | None:
    """Reading runs the exception's own code, which may raise anything."""
    try:
        return read()
    except BaseException:
        return None


def _get(error: object, name: str) -> Any:
    return _attempt(partial(getattr, error, name))


def _members(error: BaseException) -> list[BaseException]:
    is_group = issubclass(type(error), BaseExceptionGroup)
    return (is_group and _attempt(lambda: list(_get(error, "exceptions")))) or []


def find_non_retryable(error: BaseException) -> BaseException | None:
    """The exception if it has the mark, or else the first member that has, at any depth of a group. Never raises."""
    stack, seen = [error], set()
    while stack:
        error = stack.pop()
        if _get(error, "non_retryable") is True:
            return error
        if id(error) not in seen:
            seen.add(id(error))
            stack += reversed(_members(error))
    return None


def key_text(key: object) -> str:
    """A key as `json` writes it."""
    if isinstance(key, str):
        return str.__str__(key)
    if isinstance(key, float) and not math.isfinite(key):
        raise LossError(f"has the key {key}")
    if key is None or isinstance(key, int | float):
        return json.dumps(key)
    raise LossError(f"has a key of type {type(key).__name__}")


@dataclass
class _Allowance:
    room: float
    is_guarded: bool
    """For what nobody chose to send, which may hold secrets."""


def _is_short(value: object) -> bool:
    return issubclass(type(value), int | float) or (type(value) is str and len(value) <= SHORT)


class _Describer:
    def __init__(self, room: float) -> None:
        self._room = room
        self._enclosing: list[int] = []
        self._errors_left = MAX_ERRORS

    def describe(self, error: BaseException, depth: int = 0) -> dict[str, Any]:
        if type(error) is SubtaskExit and error.__cause__ is not None:
            error = error.__cause__
        members = _members(error)
        # A group that a non-retryable member has ended speaks with that member's voice.
        marked = find_non_retryable(error) if members and depth == 0 and self._room < math.inf else None
        speaker = error if marked is None else marked
        data = self._headline(speaker)
        self._errors_left -= 1
        if id(error) in self._enclosing or self._errors_left < 0:
            return data
        self._enclosing.append(id(error))
        _attempt(partial(self._add_attributes, data, speaker))
        details = _get(speaker, "details")
        if details is not None and not callable(details):
            data["details"] = self._bounded(details, _Allowance(PAYLOAD_ROOM, is_guarded=False))
        if depth < MAX_CAUSES:
            cause = _get(speaker, "__cause__")
            if issubclass(type(cause), BaseException):
                data["cause"] = self.describe(cause, depth + 1)
            elif issubclass(type(speaker), ThrownError) and (cause := _get(speaker, "cause")) is not None:
                data["cause"] = self._bounded(cause, _Allowance(PAYLOAD_ROOM, is_guarded=False))
            if members:
                data["errors"] = self._describe_members(members, depth)
        self._enclosing.pop()
        return data

    def _headline(self, error: Any) -> dict[str, Any]:
        kind = type(error)
        message = _attempt(lambda: str(error.message if issubclass(kind, ThrownError) else error))
        own_type = _attempt(lambda: str(error.type)) if issubclass(kind, ThrownError | NonRetryableError) else None
        return {
            "type": own_type or kind.__name__,
            "message": "The exception's message cannot be read." if message is None else message,
        }

    def _describe_members(self, members: list[BaseException], depth: int) -> list[dict[str, Any]]:
        kept = []
        for member in members:
            if self._room <= 0 or self._errors_left <= 0:
                break
            kept.append(self.describe(member, depth + 1))
            self._room -= len(kept[-1]["type"]) + len(kept[-1]["message"]) + 25
        left = len(members) - len(kept)
        return [*kept, {"type": "Error", "message": f"[{left} more left out]"}] if left else kept

    def _add_attributes(self, data: dict[str, Any], error: BaseException) -> None:
        if isinstance(error, ThrownError):
            attributes = dict(error.properties)
        else:
            attributes = {name: _get(error, name) for name in _USUAL} | vars(error)
            attributes.setdefault("notes", attributes.get("__notes__"))
            # The values that were bound to a failed SQL statement, as SQLAlchemy keeps them.
            if "statement" in attributes:
                attributes.pop("params", None)
        # Short ones go first, so that a large body cannot crowd out a status.
        for name, value in sorted(attributes.items(), key=lambda item: not _is_short(item[1])):
            if value is None or callable(value) or name in _RESERVED or name.startswith("_"):
                continue
            if self._room <= 0 and not (name in _USUAL and _is_short(value)):
                continue
            room = PAYLOAD_ROOM if self._room == math.inf else min(max(self._room, 2 * SHORT), ATTRIBUTE_ROOM)
            if isinstance(value, str) and len(value) > room:
                value = value[: int(room)] + "…"
            allowance = _Allowance(room + len(name) + 2, is_guarded=True)
            kept = self._bounded({name: value}, allowance)
            data.update(kept if isinstance(kept, dict) else {name: kept})
            self._room -= room - max(allowance.room, 0) + len(name) + 6

    def _bounded(self, value: object, allowance: _Allowance) -> Any:
        kept = self._convert(value, allowance)
        return "[too large]" if allowance.room < 0 else kept

    def _convert(self, value: Any, allowance: _Allowance) -> Any:
        allowance.room -= len(value) if type(value) is str else 1
        if allowance.room < 0 or value is None:
            return None
        if id(value) in self._enclosing and not issubclass(type(value), BaseException):
            return "[circular]"
        depth = len(self._enclosing)
        if depth > MAX_DEPTH:
            return "[too deep]"
        try:
            if isinstance(value, BaseException):
                return self.describe(value, 1)
            self._enclosing.append(id(value))
            return self._convert_by_type(value, allowance)
        except BaseException:
            # The text of an object that nobody chose to send may hold anything.
            text = None if allowance.is_guarded else _attempt(partial(reprlib.repr, value))
            return text or f"[{type(value).__name__}]"
        finally:
            del self._enclosing[depth:]

    def _convert_by_type(self, value: Any, allowance: _Allowance) -> Any:
        if isinstance(value, str):
            return str.__str__(value)
        if isinstance(value, int | float):
            # Raises for an integer that is too long to write.
            text = json.dumps(value)
            return text if text in ("NaN", "Infinity", "-Infinity") else json.loads(text)
        if isinstance(value, list | tuple | set | frozenset):
            return [self._convert(member, allowance) for member in value]
        if not isinstance(value, dict):
            return self._convert(plain(value), allowance)
        copy = {}
        for key, member in value.items():
            name = _attempt(partial(key_text, key)) or str(key)
            allowance.room -= len(name)
            is_flag = member is None or isinstance(member, int | float)
            if allowance.is_guarded and not is_flag and _SECRET.search(name):
                copy[name] = "[redacted]"
            elif not (allowance.is_guarded and name in _TRANSPORT and not is_flag and not isinstance(member, str)):
                copy[name] = self._convert(member, allowance)
        return copy


def describe_error(error: BaseException, room: float = ROOM) -> dict[str, Any]:
    """
    An exception as flows and clients see it. `room` bounds its attributes and members, and is infinite for one that is
    part of a payload. Never raises.
    """
    data = _attempt(partial(_Describer(room).describe, error))
    return data or {"type": type(error).__name__, "message": "The exception's message cannot be read."}
