"""A worker from its start to its stop, over as many streams as it takes. worker.proto states the protocol."""

import logging
import math
import time
from collections.abc import Callable
from functools import partial
from queue import Empty, SimpleQueue

from .._endpoint import Endpoint
from .._faults import NO_ANSWER, Fault, backoff
from ..v1.worker_pb2 import Hello, TaskResult, Welcome, WorkRequest, WorkResponse
from .delivery import Delivery
from .link import Link
from .progress import ProgressQueue, host_too_old
from .runner import Runner

logger = logging.getLogger("rhythm")

WELCOME_SECONDS = 10
QUIET_SECONDS = 1
"""A quick reconnection, as in a rolling restart, is not worth a line in the log."""


class Session:
    """
    `run` has a thread to itself, so no handler can delay a heartbeat, not even a coroutine that blocks its loop. Only
    that thread touches the state: the others post functions to it.
    """

    def __init__(self, endpoint: Endpoint, hello: Hello, runner: Runner, connect_seconds: float) -> None:
        self._endpoint = endpoint
        self._hello = hello
        self._runner = runner
        self._inbox: SimpleQueue[Callable[[], None]] = SimpleQueue()
        self._link: Link | None = None
        self._welcome: Welcome | None = None
        self._held: dict[tuple[str, int], Delivery] = {}
        self._unsent: list[TaskResult] = []
        self._progressing: list[ProgressQueue] = []
        """Those that may have a progress report to send."""
        self._lost_at = self._connect_at = time.monotonic()
        self._give_up_at = self._lost_at + connect_seconds
        self._stopping = False
        self._stop_at = math.inf
        self._failures = 0
        self._last_fault = NO_ANSWER
        self._complaint: str | None = None

    @property
    def connected(self) -> bool:
        link = self._link
        return link is not None and link.welcome is not None

    def stop(self, seconds: float) -> None:
        """From any thread, or a signal handler. A later call may shorten the wait."""
        self._inbox.put(partial(self._drain, time.monotonic() + seconds))

    def run(self) -> None:
        """Returns once stopped. Raises if the first connection is refused, or takes too long."""
        try:
            while not self._is_done():
                self._read_inbox(min(self._keep_link(), self._stop_at, self._give_up_at))
                self._flush()
                if time.monotonic() >= self._give_up_at:
                    raise self._last_fault.explain(self._endpoint)
        finally:
            # A handler that is aborted here has not failed: the host delivers its task again.
            for delivery in self._held.values():
                if delivery.result is None:
                    delivery.abort("The worker has stopped.")
            link, self._link = self._link, None
            if link:
                link.close()

    def _read_inbox(self, until: float) -> None:
        try:
            self._inbox.get(timeout=min(max(until - time.monotonic(), 0), 1))()
        except Empty:
            return
        # Results that came in meanwhile leave in one message.
        for _ in range(self._inbox.qsize()):
            self._inbox.get()()

    def _keep_link(self) -> float:
        """Connects, sends a heartbeat or gives a silent stream up, as is due. Returns when to look again."""
        now, link = time.monotonic(), self._link
        if link is None:
            if now < self._connect_at:
                return self._connect_at
            link = self._connect()
        silent_at = link.heard_at + (link.welcome.lease_ms / 1000 if link.welcome else WELCOME_SECONDS)
        if now >= silent_at:
            self._broken(link, NO_ANSWER)
            return self._connect_at
        if not link.welcome:
            return silent_at
        # Timers run late, and the protocol says "at least".
        interval = link.welcome.heartbeat_ms / 1000 * 0.9
        if now >= link.sent_at + interval:
            link.send(WorkRequest())
        return min(silent_at, link.sent_at + interval)

    def _connect(self) -> Link:
        first = WorkRequest(hello=self._hello, drain=self._stopping)
        first.hello.previous_session_id = self._welcome.session_id if self._welcome else ""
        for id, token in self._held:
            first.hello.held.add(id=id, token=token)
        self._link = Link(self._endpoint, first, lambda *event: self._inbox.put(partial(self._receive, *event)))
        return self._link

    def _broken(self, link: Link, fault: Fault) -> None:
        now = time.monotonic()
        link.drop()
        self._link = None
        self._last_fault = fault
        if link.welcome:
            self._lost_at = now
        error = fault.explain(self._endpoint)
        if not self._welcome and not fault.transient:
            raise error
        if error.message != self._complaint and now - self._lost_at > QUIET_SECONDS:
            self._complaint = error.message
            logger.warning("%s The worker keeps trying.", error.message)
        self._connect_at = now + backoff(self._failures)
        self._failures += 1

    def _receive(self, link: Link, response: WorkResponse | Fault) -> None:
        if link is not self._link:
            return
        if isinstance(response, Fault):
            self._broken(link, response)
            return
        if response.HasField("welcome"):
            self._welcomed(link, response.welcome)
        for done in response.acknowledged:
            self._held.pop((done.id, done.token), None)
        for saved in response.saved:
            if saving := self._held.get((saved.id, saved.token)):
                saving.progress.acknowledge(saved.number)
                self._progressing.append(saving.progress)
        for task in response.tasks:
            if self._welcome and (task.id, task.token) not in self._held:
                delivery = self._held[task.id, task.token] = Delivery(task, self._welcome, self._post_progress)
                self._runner.start(delivery, partial(self._post_result, delivery))
        for abort in response.aborts:
            aborted = self._held.get((abort.id, abort.token))
            if aborted and aborted.result is None:
                self._runner.revoke(aborted, abort.reason)
        link.drained |= response.drained

    def _welcomed(self, link: Link, welcome: Welcome) -> None:
        link.welcome = self._welcome = welcome
        self._failures = 0
        self._give_up_at = math.inf
        level = logging.WARNING if self._complaint else logging.INFO
        logger.log(level, "Connected to the Rhythm worker-host at %s.", self._endpoint.address)
        self._complaint = None
        self._unsent = [delivery.result for delivery in self._held.values() if delivery.result is not None]
        for delivery in self._held.values():
            delivery.progress.max_chunk_bytes = welcome.max_chunk_bytes
        if not welcome.max_chunk_bytes:
            self._drop_progress(host_too_old())
        link.send_progress(delivery.progress.take(again=True) for delivery in self._held.values())

    def _drop_progress(self, reason: Exception) -> None:
        for delivery in self._held.values():
            delivery.progress.drop(reason)

    def _post_progress(self, progress: ProgressQueue) -> None:
        self._inbox.put(lambda: self._progressing.append(progress))

    def _post_result(self, delivery: Delivery, result: TaskResult) -> None:
        def keep() -> None:
            # An attempt that has lost some of its chunks has failed, whatever its handler returned.
            loss = delivery.progress.loss
            delivery.result = delivery.failed(loss) if loss else result
            delivery.result.aborted = delivery.aborted
            self._unsent.append(delivery.result)

        if saving := delivery.progress.close(RuntimeError("The attempt has ended, and can save no checkpoint.")):
            saving.add_done_callback(lambda _: self._inbox.put(keep))
        else:
            self._inbox.put(keep)

    def _flush(self) -> None:
        # Without a stream they stay in `_held`, and go out after the next welcome.
        unsent, self._unsent = self._unsent, []
        progressing, self._progressing = self._progressing, []
        if self._link and self._link.welcome:
            self._link.send_progress(progress.take() for progress in progressing)
            self._link.send_results(unsent)

    def _drain(self, stop_at: float) -> None:
        if not self._stopping:
            logger.info("The worker takes no new tasks, and stops when its own are finished.")
            if self._link:
                self._link.send(WorkRequest(drain=True))
        self._stopping = True
        self._stop_at = min(self._stop_at, stop_at)

    def _is_done(self) -> bool:
        # With no loop to run them, the tasks would be held for ever, and their leases renewed.
        if self._runner.is_abandoned:
            return True
        now, link = time.monotonic(), self._link
        if not self._stopping or now >= self._stop_at:
            return self._stopping
        if link and link.welcome and not link.drained:
            return False
        # After a lease with no host, the tasks behind unacknowledged results belong to other workers.
        results_count = self.connected or now - self._lost_at < (self._welcome.lease_ms / 1000 if self._welcome else 0)
        if not results_count:
            self._drop_progress(self._last_fault.explain(self._endpoint))
        return all(held.aborted or (held.result is not None and not results_count) for held in self._held.values())
