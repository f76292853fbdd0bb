"""A Redis URL that cannot work is refused, by the option's name. tests/deployment runs those that can."""

import inspect

import pytest
from redis import Redis, connection

from gridclear_service.errors import CommandError
from gridclear_service.runtime.parts import check_outside_redis
from gridclear_service.settings import Settings
from gridclear_workers.redis_url import OPTIONS, connection_options
from tests.running import OutsideRedis, gridclear

ADDRESSES = {"redis": "redis://127.0.0.1:1/0", "rediss": "rediss://127.0.0.1:1/0", "unix": "unix:///redis.sock"}


def every_option_of_redis_py():
    classes = (connection.ConnectionPool, connection.UnixDomainSocketConnection, *connection.SSLConnection.__mro__)
    names = {name for each in classes for name in inspect.signature(each.__init__).parameters}
    return names | set(connection.URL_QUERY_ARGUMENT_PARSERS)


@pytest.mark.parametrize("scheme", ADDRESSES)
def test_an_option_that_is_not_supported_is_refused_by_name(scheme):
    assert set(OPTIONS) < every_option_of_redis_py()
    for name in every_option_of_redis_py():
        if name not in OPTIONS or scheme not in OPTIONS[name].schemes:
            with pytest.raises(ValueError, match=f"the option {name} is (not supported|only for)"):
                connection_options(f"{ADDRESSES[scheme]}?password=hunter2&{name}=1")
    with pytest.raises(ValueError, match="the option protocl is not supported"):
        connection_options(f"{ADDRESSES[scheme]}?protocl=3")


@pytest.mark.parametrize(
    "option",
    [
        *("db=-1", "db=one", "db=1&db=2", "protocol=4", "client_name=two+words", "health_check_interval=0.5"),
        *("socket_timeout=0", "socket_timeout=nan", "socket_connect_timeout=inf", "socket_read_size=0"),
        *("ssl_cert_reqs=CERT_NONE", "ssl_ca_certs=/no/such.pem", "ssl_min_version=5", "ssl_include_verify_flags=x"),
    ],
)
def test_a_bad_value_is_refused_by_name(option):
    with pytest.raises(ValueError, match=f"the option {option.partition('=')[0]} (must be|is given twice)"):
        connection_options(f"{ADDRESSES['rediss']}?{option}")


@pytest.mark.parametrize(
    "url",
    [
        "redis://:1/hunter2@127.0.0.1:1",
        "redis://:1?hunter2=x@127.0.0.1:1",
        "redis://:1#hunter2@127.0.0.1:1",
        "redis://127.0.0.1:1?password=a&hunter2",
        "redis://127.0.0.1:1?password=a#hunter2",
        "unix://:1/hunter2@/redis.sock",
    ],
)
def test_a_password_that_is_not_encoded_is_refused_and_not_shown(url):
    with pytest.raises(ValueError, match="percent-encode") as refusal:
        connection_options(url)
    assert "hunter2" not in str(refusal.value)


@pytest.mark.parametrize("command", ["serve", "worker"])
@pytest.mark.parametrize(
    ("query", "words"), [("password=hunter2&decode_responses=1", "decode_responses"), ("password=hunter2", "password")]
)
def test_a_command_refuses_at_its_start(command, query, words):
    with OutsideRedis(password="another") as server:
        done = gridclear(command, GRIDCLEAR_REDIS_URL=f"{server.url}?{query}")
    assert (done.returncode, done.stderr.count("\n")) == (1, 1)
    assert words in done.stderr
    assert "hunter2" not in done.stderr + done.stdout


def test_a_redis_before_6_2_is_refused(outside_redis, monkeypatch):
    settings = Settings(redis_url=outside_redis.url)
    for version in ("6.2.0", "10.0.1"):
        monkeypatch.setattr(Redis, "info", lambda _, version=version: {"redis_version": version})
        check_outside_redis(settings, must_write=True)
    monkeypatch.setattr(Redis, "info", lambda _: {"redis_version": "6.0.16"})
    with pytest.raises(CommandError, match=r"version 6\.0\.16, and gridclear needs Redis 6\.2 or later"):
        check_outside_redis(settings, must_write=False)
