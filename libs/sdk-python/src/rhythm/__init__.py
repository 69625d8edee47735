"""The Python client and worker of Rhythm, a durable workflow engine on Postgres."""

from ._client.asynchronous import AsyncClient, AsyncCronClient, AsyncHandle, AsyncStartedHandle
from ._client.blocking import Client, CronClient, Handle, StartedHandle
from ._client.inspection import Branch, Handler, Obstacle, RunData, RunExport, RunState, TimelineEntry, Wait
from ._client.messaging import Chunk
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
from ._errors import ExecutionError, HandlerError, NonRetryableError, RhythmError, UnansweredError
from ._options import ConcurrencyLimit, Duration, RateLimit, RetryPolicy, TaskOptions, Time, Timeout, WorkflowOptions
from ._worker.delivery import TaskContext
from ._worker.worker import Worker

__all__ = [
    "AsyncClient",
    "AsyncCronClient",
    "AsyncHandle",
    "AsyncStartedHandle",
    "Branch",
    "Chunk",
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
    "Handler",
    "HandlerError",
    "NonRetryableError",
    "Obstacle",
    "RateLimit",
    "RetryPolicy",
    "RhythmError",
    "RunData",
    "RunExport",
    "RunState",
    "StartedHandle",
    "TaskContext",
    "TaskOptions",
    "Time",
    "TimelineEntry",
    "Timeout",
    "TlsOptions",
    "UnansweredError",
    "Wait",
    "Worker",
    "WorkflowOptions",
]
