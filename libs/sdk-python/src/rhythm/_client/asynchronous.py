"""The async client. blocking.py has the same methods as plain functions."""

import asyncio
from collections.abc import AsyncGenerator, Collection, Mapping
from typing import Any, Self, Unpack

from .._endpoint import TlsOptions
from .._options import Duration, Time, Timeout
from . import calls, deploying, inspection, messaging
from .connection import Connection
from .models import CronSchedule, Deployment, Execution, ExecutionPage, ExecutionStatus, ExecutionType


class AsyncHandle:
    """A run of a workflow, or a task."""

    def __init__(self, id: str, connection: Connection) -> None:
        self.id = id
        # After a start with `reuse`, the id that stays with the run when a later one takes `id`. Messages go to `id`.
        self._run_id = id
        self._connection = connection

    def __repr__(self) -> str:
        return f"AsyncHandle({self.id!r})"

    async def result(self, timeout: Timeout | None = None) -> Any:
        """Waits for the end, through restarts of the server. Raises `ExecutionError` unless it completed."""
        return await self._connection.call_async(calls.result(self.id, self._run_id, timeout))

    async def status(self) -> ExecutionStatus:
        return (await self._connection.call_async(calls.describe(self._run_id))).status

    async def describe(self) -> Execution:
        return await self._connection.call_async(calls.describe(self._run_id))

    async def state(self) -> inspection.RunState:
        """The lines that the run waits on, its variables, and what holds it up. No worker is needed."""
        return await self._connection.call_async(inspection.state(self._run_id, with_source=False))

    async def export(
        self, allow: Collection[inspection.ExportPart] = inspection.PARTS, *, since: Time | None = None
    ) -> inspection.RunExport:
        """The run's status, inputs and output, state and timeline, or those of them that are allowed."""
        return await self._connection.follow_async(inspection.export(self._run_id, allow, since))

    async def signal(
        self, name: str, payload: object = None, *, idempotency_key: str | None = None, queue: str | None = None
    ) -> str:
        """Returns the signal's id once it is recorded. A run records one signal for each `idempotency_key`."""
        return await self._connection.call_async(calls.signal(self.id, name, payload, idempotency_key, queue))

    async def request(
        self, name: str, payload: object = None, *, idempotency_key: str | None = None, timeout: Timeout | None = None
    ) -> Any:
        """Has the run's `Workflow.onRequest` handler run, once for each key, and waits through restarts of the server.

        Raises `HandlerError` if the handler threw or the run ended first, and `UnansweredError` at the timeout.
        """
        return await self._connection.call_async(messaging.request(self.id, name, payload, idempotency_key, timeout))

    async def query(self, name: str, args: object = None) -> Any:
        """Calls the run's `Workflow.onQuery` handler on its saved state. Raises `HandlerError` if that threw."""
        return await self._connection.call_async(messaging.query(self.id, self._run_id, name, args))

    def stream(self, *, after: str | None = None) -> AsyncGenerator[messaging.Chunk, None]:
        """What the run and its tasks emit, in order and through restarts of the server. It ends with the run."""
        return self._connection.stream_async(messaging.stream(self._run_id, after))

    async def share_token(self, *, expires_in: Duration | None = None) -> str:
        """A token that may read this run's status, result and stream, and nothing else. By default it lasts an hour."""
        return await self._connection.call_async(messaging.share_token(self._run_id, expires_in))

    async def cancel(self, *, cascade: bool = False, reason: str = "") -> None:
        """Rejects what the run awaits with `CancelledError`; its `catch` and `finally` blocks may still run tasks."""
        await self._connection.call_async(calls.control("Cancel", self._run_id, cascade=cascade, reason=reason))

    async def terminate(self, *, cascade: bool = False, reason: str = "") -> None:
        """Ends the run without running any more of it."""
        await self._connection.call_async(calls.control("Terminate", self._run_id, cascade=cascade, reason=reason))

    async def pause(self) -> None:
        """Holds the run where it is. Results, signals and timers wait for `resume`."""
        await self._connection.call_async(calls.control_once("Pause", self._run_id))

    async def resume(self) -> None:
        await self._connection.call_async(calls.control_once("Resume", self._run_id))

    async def retry(self) -> None:
        """Takes a run that failed because a task or child failed back to that await. No completed task runs again."""
        await self._connection.call_async(calls.control_once("Retry", self._run_id))


class AsyncStartedHandle(AsyncHandle):
    """What a start returns."""

    created: bool
    """
    False if the start joined an execution that had this id, which may have ended. At most one start gets True. One
    with an `id` of your own that was repeated after a lost reply gets False, although it may have made the execution.
    """

    def __init__(self, started: calls.Started, connection: Connection) -> None:
        super().__init__(started.id, connection)
        self.created = started.created
        self._run_id = started.permanent_id or started.id


class AsyncCronClient:
    def __init__(self, connection: Connection) -> None:
        self._connection = connection

    async def put(self, name: str, pattern: str, **options: Unpack[calls.CronOptions]) -> CronSchedule:
        """Creates the schedule, or replaces the settings of the one with that name."""
        return await self._connection.call_async(calls.put_cron(name, pattern, options))

    async def list(self) -> list[CronSchedule]:
        return await self._connection.follow_async(calls.list_crons())

    async def pause(self, name: str) -> CronSchedule:
        return await self._connection.call_async(calls.set_cron_paused(name, True))

    async def resume(self, name: str) -> CronSchedule:
        return await self._connection.call_async(calls.set_cron_paused(name, False))

    async def trigger(self, name: str) -> AsyncHandle:
        """Starts its workflow or task now, even if it is paused."""
        return AsyncHandle(await self._connection.call_async(calls.trigger_cron(name)), self._connection)

    async def delete(self, name: str) -> bool:
        """False if there was no such schedule."""
        return await self._connection.call_async(calls.delete_cron(name))


class AsyncClient:
    """
    Deploys flows, and starts, signals and controls runs, through the gateway at `RHYTHM_ADDRESS` by default.

    A request is repeated for `connect_timeout` if this client has never reached the gateway, and otherwise for
    `reconnect_timeout`. One client serves any number of event loops.
    """

    def __init__(
        self,
        address: str | None = None,
        *,
        token: str | None = None,
        tls: TlsOptions | bool | None = None,
        connect_timeout: Timeout = 3,
        reconnect_timeout: Timeout = 30,
    ) -> None:
        self._connection = Connection(address, token, tls, connect_timeout, reconnect_timeout)
        self.cron = AsyncCronClient(self._connection)

    async def deploy(
        self,
        name: str | None = None,
        source: str | bytes | None = None,
        language: deploying.Language | None = None,
        *,
        files: Mapping[str, str | bytes] | None = None,
        path: deploying.FlowPath | None = None,
    ) -> Deployment:
        """Compiles a flow and makes it the latest version of its name. Runs under way keep theirs.

        Give `name` and `source`, with what it imports in `files` by paths such as `./money.js`; or the `path` of a flow
        that imports nothing.
        """
        return await self._connection.call_async(deploying.deploy(name, source, language, files, path))

    async def start(
        self, name: str, inputs: object = None, **options: Unpack[calls.StartOptions]
    ) -> AsyncStartedHandle:
        """Starts a run. Once this returns, the run survives any crash."""
        return self._started(await self._connection.call_async(calls.start("workflow", name, inputs, options)))

    async def start_task(
        self, name: str, inputs: object = None, **options: Unpack[calls.StartTaskOptions]
    ) -> AsyncStartedHandle:
        """Starts a task outside any workflow."""
        return self._started(await self._connection.call_async(calls.start("task", name, inputs, options)))

    async def signal_with_start(
        self,
        name: str,
        inputs: object = None,
        *,
        signal_name: str,
        payload: object = None,
        idempotency_key: str | None = None,
        **options: Unpack[calls.SignalWithStartOptions],
    ) -> AsyncStartedHandle:
        """Signals the unfinished run with this `id`, or starts it with the signal recorded, in one transaction."""
        call = calls.signal_with_start(name, inputs, signal_name, payload, idempotency_key, options)
        return self._started(await self._connection.call_async(call))

    async def schedule(
        self,
        *,
        exec_type: ExecutionType | str,
        target_name: str,
        run_at: Time,
        inputs: object = None,
        **options: Unpack[calls.ScheduleOptions],
    ) -> AsyncStartedHandle:
        """Starts a workflow or task at a time; at once if that has passed. A naive `run_at` is in UTC."""
        return self._started(
            await self._connection.call_async(calls.schedule(exec_type, target_name, inputs, run_at, options))
        )

    async def send_signal(
        self,
        workflow_id: str,
        signal_name: str,
        payload: object = None,
        *,
        idempotency_key: str | None = None,
        queue: str | None = None,
    ) -> str:
        """Returns the signal's id once it is recorded."""
        return await self._connection.call_async(
            calls.signal(workflow_id, signal_name, payload, idempotency_key, queue)
        )

    def handle(self, id: str) -> AsyncHandle:
        """The run or task with this id. Nothing is asked of the server yet."""
        return AsyncHandle(id, self._connection)

    async def list(self, **filters: Unpack[calls.ListOptions]) -> ExecutionPage:
        """Every filter must match. The tasks of flows are listed with `parent_id` or `type="task"`."""
        return await self._connection.call_async(calls.list_executions(filters))

    async def close(self) -> None:
        """Lets short calls finish, and ends the long waits and the streams. An idle client need not be closed."""
        await asyncio.to_thread(self._connection.close)

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        await self.close()

    def _started(self, started: calls.Started) -> AsyncStartedHandle:
        return AsyncStartedHandle(started, self._connection)
