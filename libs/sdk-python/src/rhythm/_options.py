"""Options, and their way into the protocol's messages. The server checks their values; this checks their shapes."""

import json
import math
import re
from collections.abc import Mapping, Sequence
from datetime import UTC, datetime, timedelta
from difflib import get_close_matches
from typing import Any, TypeAlias, TypedDict

from google.protobuf.message import Message

from ._errors import expected, invalid

Duration: TypeAlias = timedelta | str
"""A timedelta, or text such as `"30s"`. Never a number: that is seconds in Python, and milliseconds in a flow."""

Timeout: TypeAlias = Duration | float
"""How long this process waits. Here a number is seconds, as it is for `threading` and `asyncio`."""

Time: TypeAlias = datetime | str
"""A datetime or ISO 8601 text. Without a zone it is in UTC."""


class RetryPolicy(TypedDict, total=False):
    maximum_attempts: int | float
    """Counting the first attempt; `math.inf` for no limit. Default 3."""
    backoff_coefficient: float
    """The delay after failed attempt n is this to the power of n, in seconds. Default 10."""
    maximum_interval: Duration
    """Caps the delay. Default 120 seconds."""
    initial_interval: Duration
    """Replaces the first delay and scales the rest."""
    jitter: float
    """From 0 to 1: the share of each delay that may be taken off at random. `True` is 0.5."""
    non_retryable_types: Sequence[str | type[BaseException]]
    """Matched by name, so a class does not stand for its subclasses."""


class ConcurrencyLimit(TypedDict):
    """At most `limit` executions with this key are under way at once."""

    key: str | int
    limit: int


class RateLimit(TypedDict):
    """At most `limit` attempts with this key begin within any span of `per`."""

    key: str | int
    limit: int
    per: Duration


class _SharedOptions(TypedDict, total=False):
    queue: str | None
    """Default `"default"`."""
    timeout: Duration | None
    """For a whole run, or for one attempt of a task."""
    priority: int | None
    """Higher goes first."""
    concurrency: ConcurrencyLimit | None


class WorkflowOptions(_SharedOptions, total=False):
    version: str | None
    """The hash of a deployed version. Default: the latest."""


class TaskOptions(_SharedOptions, total=False):
    retry: RetryPolicy | bool | None
    """Beats the worker's policies. `True` is the default policy, `False` a single attempt."""
    redeliveries: int | None
    """How often the task is delivered again after its worker vanished. Default 5."""
    rate_limit: RateLimit | None
    total_timeout: Duration | None
    """For the wait for a worker and all attempts together. The task then fails with `TimeoutError`."""


_DURATIONS = {"timeout", "total_timeout", "expires_in", "per", "maximum_interval", "initial_interval"}
_TIMES = {"run_at", "since", "created_after", "created_before"}
_MAY_BE_EMPTY = {"reason", "cursor", "after", "source"}
_MAX_INT32 = 2**31 - 1
_UNITS = {
    name: seconds
    for seconds, names in [
        (0.001, "ms millisecond milliseconds"),
        (1, "s sec secs second seconds"),
        (60, "m min mins minute minutes"),
        (3600, "h hr hrs hour hours"),
        (86400, "d day days"),
    ]
    for name in names.split()
}
_PART = re.compile(r"\s*(\d+(?:\.\d+)?)\s*([a-z]+)\s*")


def parse_seconds(value: object, field: str) -> float:
    """A duration that this process waits for."""
    seconds = value.total_seconds() if isinstance(value, timedelta) else value
    if isinstance(value, str) and value and not _PART.sub("", value):
        seconds = sum(float(amount) * _UNITS.get(unit, math.nan) for amount, unit in _PART.findall(value))
    if isinstance(seconds, bool) or not isinstance(seconds, int | float) or not seconds >= 0:
        raise expected(field, 'a timedelta, a number of seconds or text such as "30s", and not negative', value)
    return seconds


def _encode_duration(value: object, field: str) -> object:
    if isinstance(value, str):
        return value
    if isinstance(value, int | float) and not isinstance(value, bool) and 0 <= value < math.inf:
        raise invalid(f'{field} needs a unit: write "{value}s" or "{value}ms", or give a timedelta.')
    if not isinstance(value, timedelta) or value < timedelta(0):
        raise expected(field, 'a timedelta or text such as "30s", and not negative', value)
    return f"{math.ceil(value / timedelta(milliseconds=1))}ms"


def _encode_time(value: object, field: str) -> str:
    if isinstance(value, str):
        return value
    if not isinstance(value, datetime):
        raise expected(field, "a datetime or ISO 8601 text", value)
    moment = value.replace(tzinfo=UTC) if value.utcoffset() is None else value.astimezone(UTC)
    return moment.isoformat(timespec="milliseconds")


def _normalise(name: str, value: Any, field: str) -> Any:
    if name in _DURATIONS:
        return _encode_duration(value, field)
    if name in _TIMES:
        return _encode_time(value, field)
    if name == "retry" and isinstance(value, bool):
        # `False` is a policy too: it beats that of the worker.
        return {} if value else {"maximum_attempts": 1}
    if name == "maximum_attempts" and value == math.inf:
        return _MAX_INT32
    if name == "jitter" and isinstance(value, bool):
        return value / 2
    if name == "key" and type(value) is int:
        return str(value)
    if name == "non_retryable_types":
        if isinstance(value, str) or not isinstance(value, Sequence):
            raise expected(field, "a list of error types", value)
        return [kind.__name__ if isinstance(kind, type) else kind for kind in value]
    if name == "labels" and isinstance(value, Mapping):
        # As flows and TypeScript write them, so that a search finds the runs of every language.
        return {key: json.dumps(text) if isinstance(text, int) else text for key, text in value.items()}
    return value


def fill(message: Message, values: Mapping[str, object], path: str = "") -> None:
    """Sets a message's fields from a mapping of the same shape, leaving out those that are None."""
    fields = message.DESCRIPTOR.fields_by_name
    for name, given in values.items():
        field = f"{path}{name}"
        if name not in fields:
            hints = [f" Did you mean {near}?" for near in get_close_matches(str(name), list(fields), 1)]
            raise invalid(f"There is no option {field}.{''.join(hints)}")
        if given is None:
            continue
        value = _normalise(name, given, field)
        # The protocol takes empty text as left out, which would turn an empty id into a new run on every call.
        if value == "" and name not in _MAY_BE_EMPTY:
            raise invalid(f"{field} must not be empty.")
        descriptor = fields[name]
        try:
            if descriptor.message_type is None and not descriptor.is_repeated:
                setattr(message, name, value)
            elif descriptor.message_type is None:
                getattr(message, name).extend(value)
            elif not isinstance(value, Mapping):
                raise expected(field, "a dict", given)
            elif descriptor.is_repeated:
                getattr(message, name).update(value)
            else:
                getattr(message, name).SetInParent()
                fill(getattr(message, name), value, f"{field}.")
        except (TypeError, ValueError):
            kinds = {descriptor.TYPE_INT32: "a 32-bit integer", descriptor.TYPE_DOUBLE: "a number"}
            what = "True or False" if descriptor.type == descriptor.TYPE_BOOL else kinds.get(descriptor.type, "text")
            raise expected(field, what, given) from None


def read_options(message: Message) -> dict[str, Any]:
    """The fields that are set, in the shape that `fill` takes."""
    return {
        field.name: read_options(value) if isinstance(value, Message) else list(value) if field.is_repeated else value
        for field, value in message.ListFields()
    }
