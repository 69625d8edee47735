import inspect
import math
import pickle
from dataclasses import dataclass
from datetime import date, datetime, timedelta, timezone
from decimal import Decimal
from uuid import UUID

import pytest
from pydantic import BaseModel
from support import refused

import rhythm
from rhythm import Client, ExecutionError, ExecutionType, Worker
from rhythm._client import calls
from rhythm._error_data import describe_error
from rhythm._errors import invalid
from rhythm._options import read_options
from rhythm._payload import encode_payload


@dataclass
class Line:
    price: object


class Customer(BaseModel):
    since: date


def test_common_types_become_json():
    value = [Line(Decimal("0.10")), Customer(since=date(2020, 1, 2)), UUID(int=1), ExecutionType.TASK, ("é\ud800\0",)]
    assert encode_payload(value, "inputs") == (
        '[{"price":"0.10"},{"since":"2020-01-02"},"00000000-0000-0000-0000-000000000001","task",["é\\ud800\\u0000"]]'
    )


def cycle():
    value = {}
    value["self"] = [value]
    return value


def nested(depth):
    value = []
    for _ in range(depth):
        value = [value]
    return value


@pytest.mark.parametrize(
    ("value", "message"),
    [
        ({"lines": [1, Line(math.nan)]}, r"inputs\.lines\[1\]\.price, which is nan"),
        ({"tags": {"a"}}, r"inputs\.tags, which is of type set"),
        (b"bytes", "inputs, which is of type bytes"),
        ({(1, 2): 3}, "inputs, which has a key of type tuple"),
        ({"ids": {1: "a", "1": "b"}}, r"inputs\.ids, which has two keys that are both written as '1'"),
        ([(n for n in [1])], r"inputs\[0\], which is of type generator"),
        (cycle(), r"inputs\.self\[0\], which contains itself"),
        (nested(200_000), "nested too deeply"),
    ],
    ids=range(8),
)
def test_what_json_cannot_hold_is_named(value, message):
    with refused("INVALID_ARGUMENT", message):
        encode_payload(value, "inputs")


def test_an_exception_that_cannot_be_printed_keeps_its_type():
    class Broken(Exception):
        def __str__(self):
            raise RuntimeError

    assert describe_error(Broken())["type"] == "Broken"


def test_errors_survive_pickling():
    error = pickle.loads(pickle.dumps(ExecutionError("a", "failed", {"type": "Declined", "message": "No."})))
    assert (error.id, str(error)) == ("a", "Declined: No.")
    assert pickle.loads(pickle.dumps(invalid("No."))).type == "INVALID_ARGUMENT"
    assert b"_errors" not in pickle.dumps([error, invalid("No."), rhythm.NonRetryableError()])


def test_options_reach_the_request():
    retry = {"initial_interval": timedelta(minutes=1), "jitter": True, "non_retryable_types": [KeyError, "Declined"]}
    options = {
        "timeout": timedelta(seconds=1.5),
        "retry": retry,
        "redeliveries": 0,
        "rate_limit": {"key": 7, "limit": 2, "per": "1h"},
    }
    assert read_options(calls.start("task", "a", None, {**options, "queue": None}).request.options) == {
        "timeout": "1500ms",
        "retry": {"initial_interval": "60000ms", "jitter": 0.5, "non_retryable_types": ["KeyError", "Declined"]},
        "redeliveries": 0,
        "rate_limit": {"key": "7", "limit": 2, "per": "1h"},
    }
    for given, sent in (True, {}), (False, {"maximum_attempts": 1}):
        assert read_options(calls.start("task", "a", None, {"retry": given}).request.options) == {"retry": sent}


def test_labels_are_written_as_in_the_other_languages():
    request = calls.start("task", "a", None, {"labels": {"urgent": True, "shop": 7}}).request
    assert dict(request.labels) == {"urgent": "true", "shop": "7"}


@pytest.mark.parametrize(
    "time", [datetime(2040, 1, 1, 9), datetime(2040, 1, 1, 11, tzinfo=timezone(timedelta(hours=2)))]
)
def test_times_are_sent_in_utc(time):
    assert calls.schedule("task", "a", None, time, {}).request.run_at == "2040-01-01T09:00:00.000+00:00"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"id": ""}, "id must not be empty"),
        ({"id": 17}, "id must be text, not 17"),
        ({"id": "\ud800"}, "id must be text"),
        ({"qeue": "a"}, "no option qeue. Did you mean queue?"),
        ({"retry": {"maximumAttempts": 2}}, "no option retry.maximumAttempts. Did you mean maximum_attempts?"),
        ({"retry": 3}, "retry must be a dict, not 3"),
        ({"retry": {"non_retryable_types": "Declined"}}, "must be a list"),
        ({"priority": 2**40}, "priority must be a 32-bit integer"),
        ({"timeout": -1}, "timeout must be .* not negative"),
        ({"timeout": timedelta(-1)}, "timeout must be .* not negative"),
        ({"timeout": math.inf}, "timeout must be a timedelta"),
        ({"timeout": 30}, 'timeout needs a unit: write "30s" or "30ms"'),
        ({"retry": {"initial_interval": 0.5}}, "retry.initial_interval needs a unit"),
        ({"rate_limit": {"key": "a", "limit": 1, "per": 1000}}, "rate_limit.per needs a unit"),
        ({"run_at": 1700000000}, "run_at must be a datetime"),
        ({"labels": {"a": None}}, "labels must be text"),
    ],
)
def test_bad_options_are_named(options, message):
    with refused("INVALID_ARGUMENT", message):
        calls.start("task", "a", None, options)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"address": "postgres://me:secret@localhost/db"}, "not 'postgres://…@localhost/db'"),
        ({"address": "localhost:70000"}, "must be HOST:PORT"),
        ({"token": "two words"}, "printable ASCII"),
        ({"tls": {"ca": "missing.pem"}}, "tls.ca is neither PEM text nor a file"),
        ({"tls": {"cert": "-----BEGIN"}}, "both a certificate and its key"),
        ({"tls": {"serverName": "a"}}, "no option tls.serverName"),
        ({"tls": "ca.pem"}, "tls must be True, False or a dict"),
        ({"connect_timeout": "soon"}, "connect_timeout must be"),
    ],
)
@pytest.mark.parametrize("kind", [Client, Worker])
def test_bad_settings_are_named(kind, settings, message):
    with refused("INVALID_ARGUMENT", message):
        kind(**settings)


@pytest.mark.parametrize("name", ["Client", "Handle", "CronClient"])
def test_the_async_classes_mirror_the_blocking_ones(name):
    def signature(function):
        text = str(inspect.signature(function)).replace("asynchronous.Async", "blocking.")
        return text.replace("AsyncGenerator", "Generator").replace("None, None]", "None]")

    def methods(kind):
        functions = inspect.getmembers(kind, inspect.isfunction)
        return {
            name: (signature(function), function.__doc__)
            for name, function in functions
            if name == "__init__" or not name.startswith("_")
        }

    assert methods(getattr(rhythm, f"Async{name}")) == methods(getattr(rhythm, name))
