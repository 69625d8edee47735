"""Where a server is, and all that it takes to talk to it."""

import json
import os
import re
from dataclasses import dataclass
from pathlib import Path
from typing import TypedDict

import grpc

from ._errors import expected, invalid


class TlsOptions(TypedDict, total=False):
    """`ca`, `cert` and `key` are each PEM text, or the path of a PEM file."""

    ca: str | bytes | os.PathLike[str]
    """The authority that signed the server's certificate. Default: `RHYTHM_TLS_CA`, else the well-known ones."""
    cert: str | bytes | os.PathLike[str]
    """For mutual TLS, with `key`. Default: `RHYTHM_TLS_CERT`."""
    key: str | bytes | os.PathLike[str]
    """Default: `RHYTHM_TLS_KEY`."""
    server_name: str
    """The name that the server's certificate must have, if it is not the host of the address."""


@dataclass(frozen=True)
class Role:
    name: str
    variable: str
    port: int


GATEWAY = Role("gateway", "RHYTHM_ADDRESS", 7400)
WORKER_HOST = Role("worker-host", "RHYTHM_WORKER_ADDRESS", 7401)

_CHANNEL_OPTIONS: dict[str, int | str] = {
    # The server owns the payload limit.
    "grpc.max_receive_message_length": -1,
    # An error's text travels as metadata, and that of a flow with many faults is long.
    "grpc.max_metadata_size": 2**20,
    "grpc.initial_reconnect_backoff_ms": 100,
    "grpc.max_reconnect_backoff_ms": 1000,
    # Despite its name, this is how long one attempt to connect may take.
    "grpc.min_reconnect_backoff_ms": 5000,
    "grpc.dns_min_time_between_resolutions_ms": 1000,
    # Pings find a server that froze or vanished without closing the connection.
    "grpc.keepalive_time_ms": 10_000,
    "grpc.keepalive_timeout_ms": 10_000,
    "grpc.http2.ping_timeout_ms": 10_000,
    "grpc.http2.max_pings_without_data": 0,
    "grpc.use_local_subchannel_pool": 1,
    "grpc.enable_retries": 0,
    # Spreads clients over the copies behind one DNS name.
    "grpc.service_config": json.dumps({"loadBalancingConfig": [{"pick_first": {"shuffleAddressList": True}}]}),
    "grpc.service_config_disable_resolution": 1,
}

_ADDRESS = re.compile(r"(?:(?:http|grpc)(s)?://)?(\[[\da-f:.]+\]|[\w.-]*)(?::(\d+))?/?", re.IGNORECASE | re.ASCII)


def _parse_address(given: object, role: Role) -> tuple[str, int, bool]:
    text = str(given).strip()
    if match := _ADDRESS.fullmatch(f":{text}" if text.isdigit() else text):
        secure = bool(match[1])
        port = int(match[3] or (443 if secure else role.port))
        if 0 < port < 2**16:
            return match[2] or "127.0.0.1", port, secure
    # A URL given by mistake may hold a password.
    shown = re.sub(r"[^/]*@", "…@", text)
    raise invalid(f"The {role.name}'s address must be HOST:PORT, such as 127.0.0.1:{role.port}, not {shown!r}.")


def _read_pem(given: str | bytes | os.PathLike[str] | None, field: str) -> bytes | None:
    variable = f"RHYTHM_TLS_{field.upper()}"
    value = given or os.environ.get(variable)
    name = f"tls.{field}" if given else variable
    if not value:
        return None
    if isinstance(value, str) and "-----BEGIN" in value:
        return value.encode()
    try:
        pem = value if isinstance(value, bytes) else Path(value).read_bytes()
    except OSError as error:
        raise invalid(f"{name} is neither PEM text nor a file that can be read ({error.strerror}).") from None
    if b"-----BEGIN" not in pem:
        raise invalid(f"{name} is not in PEM format.")
    return pem


def _credentials(tls: TlsOptions) -> grpc.ChannelCredentials:
    if unknown := tls.keys() - TlsOptions.__optional_keys__:
        raise invalid(f"There is no option tls.{unknown.pop()}.")
    cert, key = _read_pem(tls.get("cert"), "cert"), _read_pem(tls.get("key"), "key")
    if (cert is None) != (key is None):
        raise invalid("Mutual TLS needs both a certificate and its key.")
    return grpc.ssl_channel_credentials(_read_pem(tls.get("ca"), "ca"), key, cert)


def _metadata(token: str) -> tuple[tuple[str, str], ...]:
    if not token:
        return ()
    if not isinstance(token, str) or not re.fullmatch(r"[!-~]+", token.strip()):
        raise invalid("The token must be printable ASCII text with no spaces.")
    return (("authorization", f"Bearer {token.strip()}"),)


class Endpoint:
    def __init__(self, role: Role, address: str | None, token: str | None, tls: TlsOptions | bool | None) -> None:
        env = os.environ
        host, port, secure = _parse_address(env.get(role.variable, "") if address is None else address, role)
        self.role = role
        self.address = f"{host}:{port}"
        self.metadata = _metadata(env.get("RHYTHM_TOKEN", "") if token is None else token)
        self._options = dict(_CHANNEL_OPTIONS)
        if tls is None:
            tls = secure or bool(env.get("RHYTHM_TLS_CA") or env.get("RHYTHM_TLS_CERT"))
        if not isinstance(tls, bool | dict):
            raise expected("tls", "True, False or a dict", type(tls))
        settings: TlsOptions = {} if isinstance(tls, bool) else tls
        self._credentials = None if tls is False else _credentials(settings)
        if server_name := settings.get("server_name"):
            self._options["grpc.ssl_target_name_override"] = server_name
        # A proxy from the environment cannot reach this machine's loopback.
        if re.fullmatch(r"localhost|127\.[\d.]+|\[::1\]", host):
            self._options["grpc.enable_http_proxy"] = 0

    def open(self) -> grpc.Channel:
        target, options = f"dns:///{self.address}", list(self._options.items())
        if self._credentials is None:
            return grpc.insecure_channel(target, options)
        return grpc.secure_channel(target, self._credentials, options)
