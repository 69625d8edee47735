"""The blocking client. asynchronous.py has the same methods as coroutines."""

from collections.abc import Collection, Generator, Mapping
from typing import Any, Self, Unpack

from .._endpoint import TlsOptions
from .._options import Duration, Time, Timeout
from . import calls, deploying, inspection, messaging
from .connection import Connection
from .models import CronSchedule, Deployment, Execution, ExecutionPage, ExecutionStatus, ExecutionType


class Handle:
    """A run of a workflow, or a task."""

    def __init__(self, id: str, connection: Connection) -> None:
        self.id = id
        # After a start with `reuse`, the id that stays with the run when a later one takes `id`. Messages go to `id`.
        self._run_id = id
        self._connection = connection

    def __repr__(self) -> str:
        return f"Handle({self.id!r})"

    def result(self, timeout: Timeout | None = None) -> Any:
        """Waits for the end, through restarts of the server. Raises `ExecutionError` unless it completed."""
        return self._connection.call(calls.result(self.id, self._run_id, timeout))

    def status(self) -> ExecutionStatus:
        return (self._connection.call(calls.describe(self._run_id))).status

    def describe(self) -> Execution:
        return self._connection.call(calls.describe(self._run_id))

    def state(self) -> inspection.RunState:
        """The lines that the run waits on, its variables, and what holds it up. No worker is needed."""
        return self._connection.call(inspection.state(self._run_id, with_source=False))

    def export(
        self, allow: Collection[inspection.ExportPart] = inspection.PARTS, *, since: Time | None = None
    ) -> inspection.RunExport:
        """The run's status, inputs and output, state and timeline, or those of them that are allowed."""
        return self._connection.follow(inspection.export(self._run_id, allow, since))

    def signal(
        self, name: str, payload: object = None, *, idempotency_key: str | None = None, queue: str | None = None
    ) -> str:
        """Returns the signal's id once it is recorded. A run records one signal for each `idempotency_key`."""
        return self._connection.call(calls.signal(self.id, name, payload, idempotency_key, queue))

    def request(
        self, name: str, payload: object = None, *, idempotency_key: str | None = None, timeout: Timeout | None = None
    ) -> Any:
        """Has the run's `Workflow.onRequest` handler run, once for each key, and waits through restarts of the server.

        Raises `HandlerError` if the handler threw or the run ended first, and `UnansweredError` at the timeout.
        """
        return self._connection.call(messaging.request(self.id, name, payload, idempotency_key, timeout))

    def query(self, name: str, args: object = None) -> Any:
        """Calls the run's `Workflow.onQuery` handler on its saved state. Raises `HandlerError` if that threw."""
        return self._connection.call(messaging.query(self.id, self._run_id, name, args))

    def stream(self, *, after: str | None = None) -> Generator[messaging.Chunk, None, None]:
        """What the run and its tasks emit, in order and through restarts of the server. It ends with the run."""
        return self._connection.stream(messaging.stream(self._run_id, after))

    def share_token(self, *, expires_in: Duration | None = None) -> str:
        """A token that may read this run's status, result and stream, and nothing else. By default it lasts an hour."""
        return self._connection.call(messaging.share_token(self._run_id, expires_in))

    def cancel(self, *, cascade: bool = False, reason: str = "") -> None:
        """Rejects what the run awaits with `CancelledError`; its `catch` and `finally` blocks may still run tasks."""
        self._connection.call(calls.control("Cancel", self._run_id, cascade=cascade, reason=reason))

    def terminate(self, *, cascade: bool = False, reason: str = "") -> None:
        """Ends the run without running any more of it."""
        self._connection.call(calls.control("Terminate", self._run_id, cascade=cascade, reason=reason))

    def pause(self) -> None:
        """Holds the run where it is. Results, signals and timers wait for `resume`."""
        self._connection.call(calls.control_once("Pause", self._run_id))

    def resume(self) -> None:
        self._connection.call(calls.control_once("Resume", self._run_id))

    def retry(self) -> None:
        """Takes a run that failed because a task or child failed back to that await. No completed task runs again."""
        self._connection.call(calls.control_once("Retry", self._run_id))


class StartedHandle(Handle):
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


class CronClient:
    def __init__(self, connection: Connection) -> None:
        self._connection = connection

    def put(self, name: str, pattern: str, **options: Unpack[calls.CronOptions]) -> CronSchedule:
        """Creates the schedule, or replaces the settings of the one with that name."""
        return self._connection.call(calls.put_cron(name, pattern, options))

    def list(self) -> list[CronSchedule]:
        return self._connection.follow(calls.list_crons())

    def pause(self, name: str) -> CronSchedule:
        return self._connection.call(calls.set_cron_paused(name, True))

    def resume(self, name: str) -> CronSchedule:
        return self._connection.call(calls.set_cron_paused(name, False))

    def trigger(self, name: str) -> Handle:
        """Starts its workflow or task now, even if it is paused."""
        return Handle(self._connection.call(calls.trigger_cron(name)), self._connection)

    def delete(self, name: str) -> bool:
        """False if there was no such schedule."""
        return self._connection.call(calls.delete_cron(name))


class Client:
    """
    Deploys flows, and starts, signals and controls runs, through the gateway at `RHYTHM_ADDRESS` by default.

    A request is repeated for `connect_timeout` if this client has never reached the gateway, and otherwise for
    `reconnect_timeout`. One client serves any number of threads.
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
        self.cron = CronClient(self._connection)

    def deploy(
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
        return self._connection.call(deploying.deploy(name, source, language, files, path))

    def start(self, name: str, inputs: object = None, **options: Unpack[calls.StartOptions]) -> StartedHandle:
        """Starts a run. Once this returns, the run survives any crash."""
        return self._started(self._connection.call(calls.start("workflow", name, inputs, options)))

    def start_task(self, name: str, inputs: object = None, **options: Unpack[calls.StartTaskOptions]) -> StartedHandle:
        """Starts a task outside any workflow."""
        return self._started(self._connection.call(calls.start("task", name, inputs, options)))

    def signal_with_start(
        self,
        name: str,
        inputs: object = None,
        *,
        signal_name: str,
        payload: object = None,
        idempotency_key: str | None = None,
        **options: Unpack[calls.SignalWithStartOptions],
    ) -> StartedHandle:
        """Signals the unfinished run with this `id`, or starts it with the signal recorded, in one transaction."""
        call = calls.signal_with_start(name, inputs, signal_name, payload, idempotency_key, options)
        return self._started(self._connection.call(call))

    def schedule(
        self,
        *,
        exec_type: ExecutionType | str,
        target_name: str,
        run_at: Time,
        inputs: object = None,
        **options: Unpack[calls.ScheduleOptions],
    ) -> StartedHandle:
        """Starts a workflow or task at a time; at once if that has passed. A naive `run_at` is in UTC."""
        return self._started(self._connection.call(calls.schedule(exec_type, target_name, inputs, run_at, options)))

    def send_signal(
        self,
        workflow_id: str,
        signal_name: str,
        payload: object = None,
        *,
        idempotency_key: str | None = None,
        queue: str | None = None,
    ) -> str:
        """Returns the signal's id once it is recorded."""
        return self._connection.call(calls.signal(workflow_id, signal_name, payload, idempotency_key, queue))

    def handle(self, id: str) -> Handle:
        """The run or task with this id. Nothing is asked of the server yet."""
        return Handle(id, self._connection)

    def list(self, **filters: Unpack[calls.ListOptions]) -> ExecutionPage:
        """Every filter must match. The tasks of flows are listed with `parent_id` or `type="task"`."""
        return self._connection.call(calls.list_executions(filters))

    def close(self) -> None:
        """Lets short calls finish, and ends the long waits and the streams. An idle client need not be closed."""
        self._connection.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _started(self, started: calls.Started) -> StartedHandle:
        return StartedHandle(started, self._connection)
