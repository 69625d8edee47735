"""The Python client and worker of Rhythm, a durable workflow engine on Postgres."""

from ._client.asynchronous import AsyncClient, AsyncCronClient, AsyncHandle
from ._client.blocking import Client, CronClient, Handle
from ._client.inspection import Branch, Obstacle, RunData, RunExport, RunState, TimelineEntry, Wait
from ._client.models import (
    CronSchedule,
    Deployment,
    Execution,
    ExecutionPage,
    ExecutionStatus,
    ExecutionSummary,
    ExecutionType,
)
from ._endpoint import TlsOptions
from ._errors import ExecutionError, NonRetryableError, RhythmError
from ._options import ConcurrencyLimit, Duration, RateLimit, RetryPolicy, TaskOptions, Time, Timeout, WorkflowOptions
from ._worker.delivery import TaskContext
from ._worker.worker import Worker

__all__ = [
    "AsyncClient",
    "AsyncCronClient",
    "AsyncHandle",
    "Branch",
    "Client",
    "ConcurrencyLimit",
    "CronClient",
    "CronSchedule",
    "Deployment",
    "Duration",
    "Execution",
    "ExecutionError",
    "ExecutionPage",
    "ExecutionStatus",
    "ExecutionSummary",
    "ExecutionType",
    "Handle",
    "NonRetryableError",
    "Obstacle",
    "RateLimit",
    "RetryPolicy",
    "RhythmError",
    "RunData",
    "RunExport",
    "RunState",
    "TaskContext",
    "TaskOptions",
    "Time",
    "TimelineEntry",
    "Timeout",
    "TlsOptions",
    "Wait",
    "Worker",
    "WorkflowOptions",
]
