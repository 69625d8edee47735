"""Each operation as a request and the reading of its answer, for the blocking and the async client alike."""

import math
import os
import time
from collections.abc import Callable, Generator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import Any, Generic, Literal, NamedTuple, TypedDict, TypeVar
from uuid import UUID

from google.protobuf.internal.enum_type_wrapper import EnumTypeWrapper
from google.protobuf.message import Message
from google.protobuf.message_factory import GetMessageClass
from grpc import StatusCode

from .._errors import RhythmError, expected, invalid
from .._options import TaskOptions, Time, Timeout, WorkflowOptions, fill, parse_seconds
from .._payload import encode_payload
from ..v1 import cron_pb2, execution_pb2, gateway_pb2
from . import models
from .models import ExecutionStatus, ExecutionType

T = TypeVar("T")

LAST_LOOK_SECONDS = 3
ANSWER_SECONDS = 30
"""How long a gateway that is connected may take over one request."""


class _Identity(TypedDict, total=False):
    id: str | None
    """Default: a new UUID. Starting an id again with the same name and inputs gives the same execution."""
    labels: Mapping[str, str] | None
    """For finding it in lists; at most 32."""


class _RunOptions(WorkflowOptions, _Identity, total=False):
    reuse: bool
    """If the run that has the id has ended, a new run takes the id. The earlier one stays, under another id."""


class SignalWithStartOptions(_RunOptions, total=False):
    run_at: Time | None


class _StartKey(TypedDict, total=False):
    idempotency_key: str | None
    """With `reuse`, one run is started for each key. Default: a new one, which covers the client's own repeats."""


class StartOptions(SignalWithStartOptions, _StartKey, total=False):
    pass


class StartTaskOptions(TaskOptions, _Identity, total=False):
    run_at: Time | None


class ScheduleOptions(_RunOptions, TaskOptions, _StartKey, total=False):
    pass


class ListOptions(TypedDict, total=False):
    type: ExecutionType | str | None
    status: ExecutionStatus | str | Sequence[ExecutionStatus | str] | None
    name: str | None
    queue: str | None
    parent_id: str | None
    labels: Mapping[str, str] | None
    created_after: Time | None
    created_before: Time | None
    limit: int | None
    """From 1 to 1000. Default 50."""
    cursor: str | None
    """The `next_cursor` of the page before."""


class CronOptions(TypedDict, total=False):
    workflow: str | None
    """Exactly one of `workflow` and `task` names what to start."""
    task: str | None
    inputs: object
    timezone: str | None
    """An IANA name. Default `"UTC"`."""
    overlap: Literal["skip", "queue", "allow"]
    """What a tick does while the last execution is unfinished. Default `"skip"`."""
    missed: Literal["latest", "all", "none"]
    """Which ticks are made up for after a time with no scheduler. Default `"latest"`."""
    options: WorkflowOptions | TaskOptions | None


@dataclass
class Call(Generic[T]):
    """A request that is safe to repeat."""

    method: str
    request: Message
    read: Callable[[Any], T]
    wait: float | None = None
    """Seconds, for a call that waits for an execution and outlasts restarts of the server."""
    overdue: "Call[T] | None" = None
    """Takes its place once the wait is over."""
    answer_seconds: float = ANSWER_SECONDS
    """How long a gateway that is connected may take over it."""
    explain: Callable[[RhythmError], RhythmError] = lambda error: error
    """Puts the error with which the client gives up in the call's own terms."""
    new_option: str | None = None
    """An option of the request that a gateway of 0.1.0 would pass over."""


Steps = Generator[Call[Any], Any, T]
"""An operation of several calls: it yields each, and is sent what came of it."""


@cache
def message_types(method: str) -> tuple[type[Message], type[Message]]:
    """Of the method's request and response."""
    described = gateway_pb2.DESCRIPTOR.services_by_name["GatewayService"].methods_by_name[method]
    return GetMessageClass(described.input_type), GetMessageClass(described.output_type)


def make(method: str, read: Callable[[Any], T], fields: Mapping[str, object]) -> Call[T]:
    request = message_types(method)[0]()
    fill(request, fields)
    return Call(method, request, read)


class Started(NamedTuple):
    id: str
    created: bool
    permanent_id: str
    """With `reuse`, the id that stays with the run when a later one takes `id`."""


def _id_of(answer: Any) -> str:
    return str(answer.id)


def _new_id() -> str:
    """A UUID of version 7: ids in order of time keep the database's indexes compact."""
    raw = bytearray((time.time_ns() // 10**6).to_bytes(6) + os.urandom(10))
    raw[6] = raw[6] & 0x0F | 0x70
    raw[8] = raw[8] & 0x3F | 0x80
    return str(UUID(bytes=bytes(raw)))


def or_new(id: object) -> object:
    return _new_id() if id is None else id


def optional_payload(value: object, field: str) -> str | None:
    return None if value is None else encode_payload(value, field)


def _enum(enum: EnumTypeWrapper, value: object, field: str) -> int:
    numbers = {models.word_of(name): number for name, number in enum.items() if number}
    if not isinstance(value, str) or value.lower() not in numbers:
        raise expected(field, f"one of {', '.join(numbers)}", value)
    return numbers[value.lower()]


def too_old(option: str) -> RhythmError:
    return RhythmError(StatusCode.UNIMPLEMENTED, f"The Rhythm gateway is too old for {option}. Upgrade it first.")


def _new_option(options: Mapping[str, object]) -> str | None:
    return next((name for name in ("reuse", "total_timeout") if options.get(name)), None)


def _reuse_fields(reuse: object, key: object) -> dict[str, object]:
    if key is not None and not reuse:
        raise invalid("idempotency_key needs reuse=True. Without it, the id alone makes a start safe to repeat.")
    return {"reuse": reuse, "idempotency_key": or_new(key) if reuse else None}


def start(kind: object, name: str, inputs: object, options: Mapping[str, object]) -> Call[Started]:
    is_task = _enum(execution_pb2.ExecutionType, kind, "exec_type") == execution_pb2.EXECUTION_TYPE_TASK
    rest = dict(options)
    fields = {
        "name": name,
        "inputs": optional_payload(inputs, "inputs"),
        "id": or_new(rest.pop("id", None)),
        "run_at": rest.pop("run_at", None),
        "labels": rest.pop("labels", None),
    }
    if not is_task:
        fields |= _reuse_fields(rest.pop("reuse", None), rest.pop("idempotency_key", None))

    def read(answer: Any) -> Started:
        permanent_id = "" if is_task else answer.permanent_id
        # During an upgrade, the start may reach an older gateway than the one that was asked.
        if options.get("reuse") and not permanent_id:
            raise too_old("reuse")
        # Only this start can have taken an id that the client made up, on a try whose reply was lost.
        return Started(answer.id, answer.created or options.get("id") is None, permanent_id)

    call = make("StartTask" if is_task else "StartWorkflow", read, fields)
    request: Any = call.request
    fill(request.options, rest)
    call.new_option = _new_option(options)
    return call


def schedule(kind: object, name: str, inputs: object, run_at: Time, options: Mapping[str, object]) -> Call[Started]:
    if run_at is None:
        raise expected("run_at", "a datetime or ISO 8601 text", run_at)
    return start(kind, name, inputs, {**options, "run_at": run_at})


def signal_with_start(
    name: str, inputs: object, signal_name: str, payload: object, key: str | None, options: Mapping[str, object]
) -> Call[Started]:
    if options.get("id") is None:
        raise invalid("signal_with_start needs the id of the run.")
    call = start("workflow", name, inputs, options)
    signal = {"name": signal_name, "payload": optional_payload(payload, "payload"), "idempotency_key": or_new(key)}
    fill(call.request, {"signal": signal})
    return call


def signal(id: str, name: str, payload: object, key: str | None, queue: str | None) -> Call[str]:
    fields = {"workflow_id": id, "signal_name": name, "payload": optional_payload(payload, "payload"), "queue": queue}
    return make("SendSignal", _id_of, {**fields, "idempotency_key": or_new(key)})


def describe(id: str) -> Call[models.Execution]:
    return make("GetExecution", lambda answer: models.decode_execution(answer.execution), {"id": id})


def result(id: str, run_id: str, timeout: Timeout | None) -> Call[Any]:
    call = make("WaitForResult", lambda answer: models.decode_result(id, answer.result), {"id": run_id})
    call.wait = math.inf if timeout is None else parse_seconds(timeout, "timeout")

    def read_last_look(answer: gateway_pb2.GetExecutionResponse) -> Any:
        execution = answer.execution
        if not execution.HasField("finished_at"):
            raise RhythmError(StatusCode.DEADLINE_EXCEEDED, f"{id} has not finished within {call.wait:g} seconds.")
        return models.decode_result(id, execution)

    # A short wait may be over before the answer arrives, and must not call a finished execution unfinished.
    call.overdue = replace(make("GetExecution", read_last_look, {"id": run_id}), wait=LAST_LOOK_SECONDS)
    return call


def control(method: Literal["Cancel", "Terminate"], id: str, **fields: object) -> Call[None]:
    return make(method, lambda _: None, {"id": id, **fields})


def control_once(method: Literal["Pause", "Resume", "Retry"], id: str) -> Call[None]:
    return make(method, lambda _: None, {"id": id, "idempotency_key": _new_id()})


def list_executions(options: ListOptions) -> Call[models.ExecutionPage]:
    fields: dict[str, Any] = dict(options)
    status = fields.pop("status", None) or []
    statuses = [status] if isinstance(status, str) else status
    fields["statuses"] = [_enum(execution_pb2.ExecutionStatus, word, "status") for word in statuses]
    if fields.get("type") is not None:
        fields["type"] = _enum(execution_pb2.ExecutionType, fields["type"], "type")

    def read(answer: gateway_pb2.ListExecutionsResponse) -> models.ExecutionPage:
        return models.ExecutionPage(list(map(models.decode_summary, answer.executions)), answer.next_cursor or None)

    return make("ListExecutions", read, fields)


def put_cron(name: str, pattern: str, options: CronOptions) -> Call[models.CronSchedule]:
    fields: dict[str, Any] = {"name": name, "pattern": pattern, **options}
    is_task = fields.get("task") is not None
    if is_task == (fields.get("workflow") is not None):
        raise invalid("A schedule needs either a workflow or a task.")
    fields["task_options" if is_task else "workflow_options"] = fields.pop("options", None)
    inputs = fields.get("inputs")
    fields["inputs"] = (
        None if isinstance(inputs, models.AbsentInputs) and not inputs else optional_payload(inputs, "inputs")
    )
    fields["overlap"] = _enum(cron_pb2.CronOverlap, fields.get("overlap", "skip"), "overlap")
    fields["missed"] = _enum(cron_pb2.CronMissed, fields.get("missed", "latest"), "missed")
    call = make("PutCron", lambda answer: models.decode_cron(answer.status), {"cron": fields})
    call.new_option = _new_option(options.get("options") or {})
    return call


def list_crons() -> Steps[list[models.CronSchedule]]:
    schedules: list[models.CronSchedule] = []
    cursor = ""
    while True:
        page = yield make("ListCrons", lambda answer: answer, {"cursor": cursor})
        schedules += map(models.decode_cron, page.crons)
        if not (cursor := page.next_cursor):
            return schedules


def set_cron_paused(name: str, paused: bool) -> Call[models.CronSchedule]:
    return make("SetCronPaused", lambda answer: models.decode_cron(answer.status), {"name": name, "paused": paused})


def trigger_cron(name: str) -> Call[str]:
    return make("TriggerCron", _id_of, {"name": name, "id": _new_id()})


def delete_cron(name: str) -> Call[bool]:
    return make("DeleteCron", lambda answer: bool(answer.deleted), {"name": name})
