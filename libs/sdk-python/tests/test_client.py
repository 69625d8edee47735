import asyncio
import json
import os
import socket
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime, timedelta

import pytest
from support import eventually, failure_of, refused

from rhythm import AsyncClient, Client, ExecutionStatus, ExecutionType, RunData, Worker

WAIT = 'return [Inputs, await Signal.when("go")]'


@pytest.fixture
def client(connect, name):
    client = connect()
    client.deploy(name, WAIT)
    yield client
    client.close()


def test_a_start_says_whether_it_created_the_execution(client, name):
    later = datetime.now(UTC) + timedelta(days=1)
    starts = [
        lambda id: client.start(name, id=id),
        lambda id: client.start_task(name, id=id),
        lambda id: client.signal_with_start(name, id=id, signal_name="other"),
        lambda id: client.schedule(exec_type="workflow", target_name=name, run_at=later, id=id),
    ]
    for n, start in enumerate(starts):
        assert [start(f"{name}-{n}").created for _ in range(2)] == [True, False]
    assert client.start(name).created is True


def test_a_run_without_inputs_takes_its_default(client, name):
    client.deploy(name, "async function main(n = 3) { return [n, Inputs] }")
    assert client.start(name).result() == [3, {}]
    assert client.start(name, {}).result() == [{}, {}]
    listed = client.cron.put(name, "0 0 1 1 *", workflow=name)
    assert listed.inputs == {}
    client.cron.put(name, "0 0 2 1 *", workflow=name, inputs=listed.inputs)
    assert client.cron.trigger(name).result() == [3, {}]
    client.cron.delete(name)


def test_a_run_is_started_signalled_and_read(client, name):
    run = client.start(name, {"z": 1, "a": "\ud800\0"}, id=name, labels={"customer": 17}, queue="slow")
    eventually(lambda: run.status() is ExecutionStatus.SUSPENDED)
    first = client.send_signal(workflow_id=name, signal_name="go", payload=0, queue="slow", idempotency_key="once")
    assert json.dumps(run.result("30s")) == json.dumps([{"z": 1, "a": "\ud800\0"}, 0])
    assert run.signal("go", 1, idempotency_key="once") == first

    execution = client.handle(name).describe()
    assert (execution.type, execution.name, execution.queue) == (ExecutionType.WORKFLOW, name, "slow")
    assert (execution.status, execution.labels, execution.parent_id) == ("completed", {"customer": "17"}, None)
    assert execution.output == [execution.inputs, 0]
    assert execution.created_at <= execution.finished_at
    assert execution.created_at.tzinfo is UTC


def test_refusals_keep_their_status(client, name):
    run = client.signal_with_start(name, id=name, signal_name="go")
    assert run.result() == [{}, None]
    assert client.start(name, id=name).id == name
    with refused("ALREADY_EXISTS", name):
        client.start(name, 1, id=name)
    with refused("FAILED_PRECONDITION", name):
        run.signal("go")
    with refused("NOT_FOUND", "nobody"):
        client.handle("nobody").result()
    with refused("INVALID_ARGUMENT", "timeout"):
        client.start(name, timeout="3 months")
    with refused("INVALID_ARGUMENT", r"\bid\b"):
        client.start(name, {"id": 712345678901234567})


def test_deploys_take_files_as_they_were_saved(client, name):
    source = 'return "é😀"\r\n'
    first = client.deploy(name, source)
    assert (first.name, first.changed, first.warnings) == (name, True, [])
    for data in source.encode("utf-8-sig"), source.encode("utf-16"), f"\ufeff{source}".encode("utf-16-be"):
        assert client.deploy(name, data).version == first.version
    with refused("INVALID_ARGUMENT", "line 2: save it as UTF-8"):
        client.deploy(name, '\nreturn "é"'.encode("cp1252"))
    with refused("INVALID_ARGUMENT", ":1:"):
        client.deploy(name, "return (")


def test_a_failure_is_raised_with_its_members(client, name):
    client.deploy(name, 'throw Object.assign(new RangeError("Too far.", { cause: "x" }), { details: [1] })')
    error = failure_of(client.start(name, id=name))
    assert (error.id, error.status, error.type, error.message) == (name, "failed", "RangeError", "Too far.")
    assert (error.details, error.cause) == ([1], "x")
    assert ":1" in error.flow_stack


def test_controls(client, name):
    paused, cancelled, terminated = (client.start(name) for _ in range(3))
    paused.pause()
    paused.signal("go", 1)
    assert paused.describe().paused
    with refused("DEADLINE_EXCEEDED", "has not finished within 0.05 seconds"):
        paused.result(timeout=0.05)
    paused.resume()
    assert paused.result() == [{}, 1]
    assert paused.result(timeout=0) == [{}, 1]
    cancelled.cancel(cascade=True, reason="Unwanted.")
    terminated.terminate()
    assert [failure_of(run).status for run in (cancelled, terminated)] == ["cancelled", "cancelled"]


def test_a_run_is_inspected_retried_and_exported(client, serve, name):
    source = """const order = Inputs.order
        const paid = await Task.run("charge", order)
        await Signal.when("go", { timeout: "1h" })
        for (let line = 0; line < 3; line++) console.log(line)
        return paid"""
    client.deploy(name, source)
    run = client.start(name, {"order": 17}, queue=name)
    eventually(lambda: run.status() == "suspended")
    state = run.state()
    [wait] = state.waiting_on
    assert (wait.kind, wait.name, wait.line, wait.due_at) == ("task", "charge", 2, None)
    assert (state.variables["order"], state.retryable, state.source) == (17, False, None)
    assert [(obstacle.reason, obstacle.id) for obstacle in state.obstacles] == [("no_worker", wait.id)]
    with refused("FAILED_PRECONDITION", run.id):
        run.retry()

    outcomes = []
    worker = Worker(queue=name)
    worker.task("charge")(lambda _: outcomes[0])
    serve(worker)
    assert failure_of(run).type == "IndexError"
    assert (run.state().failed_line, run.state().retryable) == (2, True)
    outcomes.append("paid")
    run.retry()
    run.signal("go")
    assert run.result(30) == "paid"

    whole = run.export()
    assert (whole.status, whole.data, whole.state.source) == ("completed", RunData({"order": 17}, "paid"), source)
    entries = {entry.kind: entry for entry in whole.timeline}
    assert (entries["task"].status, entries["task"].inputs, entries["task"].output) == ("completed", 17, "paid")
    assert entries["retried"].error["type"] == "IndexError"
    assert [entry.message for entry in whole.timeline if entry.kind == "log"] == ["0", "1", "2"]
    bare = run.export(allow=["timeline"])
    assert (bare.status, bare.data, bare.state) == (None, None, None)
    assert [entry.inputs for entry in bare.timeline] == [None] * len(whole.timeline)
    for allow in "state", ["states"]:
        with refused("INVALID_ARGUMENT", "allow must be a list"):
            run.export(allow=allow)


def test_an_export_reads_every_page_of_the_timeline(client, name):
    client.deploy(name, 'for (let i = 0; i < 3; i++) Task.run("a", "x".repeat(1e6))')
    run = client.start(name, queue=name)
    run.result(30)
    assert [len(entry.inputs) for entry in run.export().timeline] == [10**6] * 3


def test_schedules_and_lists(client, name):
    due = datetime(2099, 1, 1, 9)
    ids = [
        client.schedule(exec_type=kind, target_name=name, run_at=due).id for kind in (ExecutionType.TASK, "workflow")
    ]
    first = client.list(name=name, status=["pending"], limit=1, created_after=datetime.now(UTC) - timedelta(days=1))
    second = client.list(name=name, status="pending", limit=1, cursor=first.next_cursor)
    assert [execution.id for execution in second.executions + first.executions] == ids
    assert first.executions[0].run_at == due.replace(tzinfo=UTC)
    assert [execution.id for execution in client.list(name=name, type="task").executions] == ids[:1]
    with refused("INVALID_ARGUMENT", "status must be one of pending, running"):
        client.list(status="done")


def test_cron(client, name):
    settings = {"timezone": "Asia/Tokyo", "overlap": "allow", "missed": "none", "options": {"priority": 3}}
    made = client.cron.put(name, "0 9 29 2 *", workflow=name, inputs=[1], **settings)
    assert {key: getattr(made, key) for key in settings} == settings
    assert (made.workflow, made.task, made.inputs, made.next_at.hour) == (name, None, [1], 0)
    assert made in client.cron.list()
    assert client.cron.pause(name).next_at is None
    run = client.cron.trigger(name)
    run.signal("go", 2)
    assert run.result() == [[1], 2]
    resumed = client.cron.resume(name)
    assert (resumed.paused, resumed.last_id) == (False, run.id)
    assert [client.cron.delete(name), client.cron.delete(name)] == [True, False]
    with refused("INVALID_ARGUMENT", "either a workflow or a task"):
        client.cron.put(name, "@daily")


def test_a_start_whose_answer_is_lost_makes_one_run(client, connect, proxy, name):
    through = connect(proxy.address)
    through.list(limit=1)
    proxy.losing = True
    with ThreadPoolExecutor() as pool:
        started = pool.submit(through.start, name)
        eventually(lambda: client.list(name=name).executions)
        proxy.cut()
        assert [started.result().id] == [execution.id for execution in client.list(name=name).executions]


def test_a_wait_outlasts_its_connection_and_ends_with_the_client(client, connect, proxy, name):
    runs = [client.start(name), client.start(name)]
    through = connect(proxy.address, connect_timeout=0, reconnect_timeout=0)
    with ThreadPoolExecutor() as pool:
        waits = [pool.submit(through.handle(run.id).result, 30) for run in runs]
        eventually(lambda: all(run.id.encode() in proxy.requests for run in runs))
        proxy.cut()
        runs[0].signal("go", 1)
        assert waits[0].result() == [{}, 1]
        through.close()
        with refused("CANCELLED", "The client is closed"):
            waits[1].result()


def test_many_waits_share_one_async_client(gateway, name):
    async def main():
        async with AsyncClient() as client:
            await client.deploy(name, WAIT)
            runs = await asyncio.gather(*(client.start(name, number) for number in range(150)))
            waits = asyncio.gather(*(run.result() for run in runs))
            await asyncio.gather(*(run.signal("go") for run in runs))
            return await waits

    assert asyncio.run(main()) == [[number, None] for number in range(150)]


def test_a_wrong_address_gets_one_sentence(connect):
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{unused.getsockname()[1]}"
        with refused("UNAVAILABLE", f"^Cannot reach the Rhythm gateway at {address}: nothing listens there.$"):
            connect(address, connect_timeout=0.05).handle("a").result()
    with refused("UNIMPLEMENTED", "is no Rhythm gateway"):
        connect(os.environ["RHYTHM_WORKER_ADDRESS"]).list()


def test_tokens_and_mutual_tls(serve, name):
    stack = json.loads(os.environ["GUARDED_STACK"])
    address, access = stack["RHYTHM_ADDRESS"], stack["access"]
    worker = Worker(stack["RHYTHM_WORKER_ADDRESS"], queue=name, **access)
    worker.task("sum")(lambda numbers: sum(numbers))
    serve(worker)
    assert Client(address, **access).start_task("sum", [1, 2], queue=name).result(30) == 3
    with refused("UNAUTHENTICATED", "token"):
        Client(address, tls=access["tls"]).list()
    with refused("UNAVAILABLE", "a certificate was not accepted"):
        Client(address, tls={**access["tls"], "server_name": "another"}, connect_timeout=0).list()
    with refused("UNAVAILABLE", "other TLS settings"):
        Client(address, connect_timeout=0).list()


def test_deploys_with_files_and_names_the_file_of_a_wait(client, name):
    helper = 'export async function ask() {\n  return await Signal.when("go")\n}'
    client.deploy(
        name, 'import { ask } from "./ask.js"; return await ask()', files={"./ask.js": helper.encode("utf-16")}
    )
    run = client.start(name)
    eventually(lambda: run.state().waiting_on)
    exported = run.export()
    assert [(wait.file, wait.line) for wait in exported.state.waiting_on] == [("ask.js", 2)]
    assert exported.state.files == {"ask.js": helper}
    assert [(entry.file, entry.line) for entry in exported.timeline] == [("ask.js", 2)]
    run.signal("go", 5)
    assert run.result() == 5


def test_deploys_a_path_unless_it_imports_a_file(client, name, tmp_path):
    path = tmp_path / f"{name}.flow.ts"
    types = "import { Task } from 'rhythm-flow/flow';\nimport type { Order } from './worker';\n"
    path.write_text(types + "export default async (order: Order) => 7;")
    assert client.deploy(path=path).name == name
    assert client.start(name).result() == 7

    path.write_text(types + "import {\n  seven,\n} from './seven.js';\nexport default async () => seven;")
    with refused("INVALID_ARGUMENT", 'imports "./seven.js".*Run "rhythm deploy '):
        client.deploy(path=path)
    assert client.deploy(path=path, files={"./seven.js": "export const seven = 7"}).changed
    with refused("INVALID_ARGUMENT", "Cannot read .*gone.flow"):
        client.deploy(path=tmp_path / "gone.flow")
    with refused("INVALID_ARGUMENT", "files must be a dict"):
        client.deploy(name, "return 1", files=["./a.js"])
