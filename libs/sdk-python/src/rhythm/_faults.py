"""How a call ended, if not with an answer: whether to repeat it, and what to tell the user."""

import random
import re
from dataclasses import dataclass

import grpc
from grpc import StatusCode

from ._endpoint import Endpoint
from ._errors import RhythmError

# What gRPC says when the fault is the connection's, not the server's.
_NEVER_CONNECTED = re.compile(r"failed to connect|DNS resolution|errors resolving|empty address list", re.IGNORECASE)
_DROPPED = re.compile(r"Socket closed|Stream removed|RST_STREAM|GOAWAY|Connection reset|Broken pipe|ping timeout")
_REASONS = {
    r"Connection refused": "nothing listens there",
    r"DNS resolution|errors resolving": "the host name is unknown",
    r"timed out|timeout|unreachable|No route": "it does not answer",
    r"WRONG_VERSION_NUMBER": "it does not speak TLS",
    r"security handshaker|security connector": "the TLS certificate or key cannot be used",
    r"certificate|Peer name|verification": "TLS failed, as a certificate was not accepted",
}


@dataclass(frozen=True)
class Fault:
    code: StatusCode
    details: str

    @staticmethod
    def of(error: grpc.RpcError) -> "Fault":
        return Fault(error.code(), error.details() or "")

    @property
    def never_connected(self) -> bool:
        return self.code is StatusCode.UNAVAILABLE and bool(_NEVER_CONNECTED.search(self.details))

    @property
    def transient(self) -> bool:
        """Whether the same request may fare better later."""
        if self.code is StatusCode.RESOURCE_EXHAUSTED:
            return "larger than" not in self.details
        if self.code in (StatusCode.INTERNAL, StatusCode.UNKNOWN):
            return bool(_DROPPED.search(self.details))
        return self.code in (StatusCode.UNAVAILABLE, StatusCode.CANCELLED, StatusCode.DEADLINE_EXCEEDED)

    def explain(self, endpoint: Endpoint) -> RhythmError:
        """The fault as one sentence."""
        role, code = endpoint.role, self.code
        server = f"Rhythm {role.name} at {endpoint.address}"
        if self.never_connected or (self.transient and _DROPPED.search(self.details)):
            reason = next(
                (reason for pattern, reason in _REASONS.items() if re.search(pattern, self.details, re.IGNORECASE)),
                "the connection was closed, as happens when the server stops or expects other TLS settings",
            )
            return RhythmError(StatusCode.UNAVAILABLE, f"Cannot reach the {server}: {reason}.")
        if code is StatusCode.DEADLINE_EXCEEDED:
            return RhythmError(code, f"The {server} did not answer in time.")
        if code is StatusCode.UNIMPLEMENTED:
            hint = f"a {role.name} listens on port {role.port} by default"
            return RhythmError(
                code, f"The server at {endpoint.address} is no Rhythm {role.name}, or an older one; {hint}."
            )
        if code is StatusCode.RESOURCE_EXHAUSTED and (size := re.search(r"larger than max \((\d+)", self.details)):
            return RhythmError(code, f"The request is {size[1]} bytes, over the payload limit of the {server}.")
        return RhythmError(code, self.details)


NO_ANSWER = Fault(StatusCode.UNAVAILABLE, "failed to connect: timed out")
CLOSED_BY_SERVER = Fault(StatusCode.UNAVAILABLE, "Socket closed")


def backoff(failures: int) -> float:
    """Seconds to pause after this many failures in a row. The jitter keeps clients from coming back together."""
    return min(0.025 * 2.0 ** min(failures, 10), 1) * random.uniform(0.5, 1)
