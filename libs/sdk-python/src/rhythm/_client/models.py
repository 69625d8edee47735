"""What the gateway's answers become."""

from dataclasses import dataclass
from datetime import UTC, datetime
from enum import StrEnum
from typing import Any

from google.protobuf.message import Message

from .._errors import ExecutionError
from .._options import read_options
from .._payload import decode_payload
from ..v1 import cron_pb2, execution_pb2


class ExecutionType(StrEnum):
    WORKFLOW = "workflow"
    TASK = "task"


class ExecutionStatus(StrEnum):
    PENDING = "pending"
    RUNNING = "running"
    SUSPENDED = "suspended"
    COMPLETED = "completed"
    FAILED = "failed"
    CANCELLED = "cancelled"


@dataclass(frozen=True)
class Deployment:
    name: str
    version: str
    changed: bool
    """False if this version was the latest already."""
    warnings: list[str]


@dataclass(frozen=True)
class ExecutionSummary:
    """A run of a workflow, or a task, as lists show it."""

    id: str
    type: ExecutionType
    name: str
    queue: str
    status: ExecutionStatus
    attempts: int
    parent_id: str | None
    version: str | None
    labels: dict[str, str]
    paused: bool
    halt_reason: str | None
    """Why the engine itself paused the run."""
    created_at: datetime
    run_at: datetime | None
    """The time that it was scheduled for."""
    started_at: datetime | None
    finished_at: datetime | None


@dataclass(frozen=True)
class Execution(ExecutionSummary):
    inputs: Any
    output: Any
    """Once it has finished: the result, or the error as a dict with `type` and `message`."""
    checkpoint: Any = None
    """The latest checkpoint of a task that has not completed."""


@dataclass(frozen=True)
class ExecutionPage:
    executions: list[ExecutionSummary]
    """Newest first."""
    next_cursor: str | None
    """None on the last page."""


@dataclass(frozen=True)
class CronSchedule:
    name: str
    pattern: str
    timezone: str
    overlap: str
    missed: str
    workflow: str | None
    task: str | None
    inputs: Any
    options: dict[str, Any]
    paused: bool
    next_at: datetime | None
    """None while paused, or if the pattern has no further tick."""
    last_id: str | None
    """The execution that it started last."""


def word_of(name: str) -> str:
    """`task` for `EXECUTION_TYPE_TASK`."""
    return name.rpartition("_")[2].lower()


def time_of(message: Message, field: str) -> datetime | None:
    return getattr(message, field).ToDatetime(UTC) if message.HasField(field) else None


def decode_status(number: int) -> ExecutionStatus:
    return ExecutionStatus(word_of(execution_pb2.ExecutionStatus.Name(number)))


def decode_summary(execution: execution_pb2.Execution) -> ExecutionSummary:
    return ExecutionSummary(
        id=execution.id,
        type=ExecutionType(word_of(execution_pb2.ExecutionType.Name(execution.type))),
        name=execution.name,
        queue=execution.queue,
        status=decode_status(execution.status),
        attempts=execution.attempts,
        parent_id=execution.parent_id or None,
        version=execution.version or None,
        labels=dict(execution.labels),
        paused=execution.paused,
        halt_reason=execution.halt_reason or None,
        created_at=execution.created_at.ToDatetime(UTC),
        run_at=time_of(execution, "run_at"),
        started_at=time_of(execution, "started_at"),
        finished_at=time_of(execution, "finished_at"),
    )


def decode_execution(execution: execution_pb2.Execution) -> Execution:
    summary = vars(decode_summary(execution))
    payloads = {name: decode_payload(getattr(execution, name)) for name in ("inputs", "output", "checkpoint")}
    return Execution(**summary, **payloads)


def decode_result(id: str, result: execution_pb2.Result | execution_pb2.Execution) -> Any:
    value = decode_payload(result.output)
    if result.status == execution_pb2.EXECUTION_STATUS_COMPLETED:
        return value
    raise ExecutionError(id, decode_status(result.status).value, value if isinstance(value, dict) else {})


class AbsentInputs(dict[str, Any]):
    """The `{}` that stands for the inputs of a schedule that has none, so that it is put back without any."""


def decode_cron(status: cron_pb2.CronStatus) -> CronSchedule:
    cron = status.cron
    return CronSchedule(
        name=cron.name,
        pattern=cron.pattern,
        timezone=cron.timezone or "UTC",
        overlap=word_of(cron_pb2.CronOverlap.Name(cron.overlap or cron_pb2.CRON_OVERLAP_SKIP)),
        missed=word_of(cron_pb2.CronMissed.Name(cron.missed or cron_pb2.CRON_MISSED_LATEST)),
        workflow=cron.workflow or None,
        task=cron.task or None,
        inputs=decode_payload(cron.inputs) if cron.inputs else AbsentInputs(),
        options=read_options(cron.task_options if cron.task else cron.workflow_options),
        paused=status.paused,
        next_at=time_of(status, "next_at"),
        last_id=status.last_id or None,
    )
