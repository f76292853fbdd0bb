"""A Redis URL as arguments for redis-py's connections. The job store and the Celery queue both connect with these."""

import inspect
import re
import ssl
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple
from urllib.parse import SplitResult, parse_qsl, urlencode, urlsplit

from redis import connection

SOCKET_SECONDS = 2.0
ENCODE_PASSWORD = "percent-encode any / ? # & or + in a password"


class Option(NamedTuple):
    expected: str = "text"
    is_valid: Callable[[Any], bool] = lambda _: True  # of the value as redis-py parses it
    schemes: tuple[str, ...] = ("redis", "rediss", "unix")


_TLS = ("rediss",)
_SECONDS = Option("a number of seconds above 0", lambda seconds: 0 < seconds < 1e9)
_WORD = Option("printable ASCII without spaces", lambda text: bool(re.fullmatch("[!-~]+", text)))
_FILE = Option("a file that exists", lambda path: Path(path).is_file(), _TLS)
_FLAGS = Option("a list of names from Python's ssl.VerifyFlags", schemes=_TLS)

OPTIONS = {
    "db": Option("a whole number, 0 or more", lambda number: number >= 0),
    "username": Option(),
    "password": Option(),
    "client_name": _WORD,
    "lib_name": _WORD,
    "lib_version": _WORD,
    "protocol": Option("2 or 3", lambda version: version in (2, 3)),
    "health_check_interval": Option("a whole number of seconds, 0 or more", lambda seconds: 0 <= seconds < 1e9),
    "socket_timeout": _SECONDS,
    "socket_connect_timeout": _SECONDS,
    "socket_read_size": Option("a number of bytes from 1 to 100000000", lambda size: 0 < size <= 1e8),
    "socket_keepalive": Option("true or false", schemes=("redis", "rediss")),
    "ssl_ca_certs": _FILE,
    "ssl_ca_data": Option(schemes=_TLS),
    "ssl_ca_path": Option("a folder that exists", lambda path: Path(path).is_dir(), _TLS),
    "ssl_cert_reqs": Option("required, optional or none", lambda word: word in ("required", "optional", "none"), _TLS),
    "ssl_certfile": _FILE,
    "ssl_check_hostname": Option("true or false", schemes=_TLS),
    "ssl_ciphers": Option(schemes=_TLS),
    "ssl_exclude_verify_flags": _FLAGS,
    "ssl_include_verify_flags": _FLAGS,
    "ssl_keyfile": _FILE,
    "ssl_min_version": Option("771 for TLS 1.2 or 772 for 1.3", lambda code: code in list(ssl.TLSVersion), _TLS),
    "ssl_password": Option(schemes=_TLS),
}

_REASONS = {
    name: reason
    for names, reason in [
        (("retry", "retry_on_error", "retry_on_timeout"), "a change that is sent again could be made twice"),
        (("decode_responses", "encoding", "encoding_errors", "legacy_responses"), "gridclear decodes replies itself"),
        (("max_connections", "timeout"), "gridclear sizes its own pools of connections"),
        (("host", "port", "path"), "the address goes before the ?"),
    ]
    for name in names
}


def connection_options(url: str) -> dict[str, Any]:
    """Keywords for a `redis.ConnectionPool`. Raises a `ValueError` that names what is wrong and quotes no value."""
    parts = urlsplit(url)
    _check_address(parts, has_fragment="#" in url)
    seen: list[str] = []
    for name, value in parse_qsl(parts.query, keep_blank_values=True):
        if name not in OPTIONS:
            # A password with a bare & or ? in it falls apart into what look like options.
            raise _unsupported(name, may_be_secret="@" in parts.query or any("password" in each for each in seen))
        if name in seen:
            raise ValueError(f"the option {name} is given twice")
        seen.append(name)
        if value:  # redis-py ignores an empty one
            _check_option(parts.scheme, name, value)
    return {"socket_timeout": SOCKET_SECONDS, "socket_connect_timeout": SOCKET_SECONDS} | _parse(url)


def _parse(url: str) -> dict[str, Any]:
    options: dict[str, Any] = connection.parse_url(url)  # type: ignore[no-untyped-call]
    return options


def _check_address(parts: SplitResult, has_fragment: bool) -> None:
    if has_fragment:
        raise ValueError(f"it has a #; {ENCODE_PASSWORD}")
    if parts.scheme == "unix":
        if parts.netloc.rpartition("@")[2] or not parts.path:
            raise ValueError(f"a socket is written unix:///PATH, with three slashes; {ENCODE_PASSWORD}")
    elif not re.fullmatch("/?[0-9]*/?", parts.path):
        raise ValueError(f"only a database's number may follow the host and port; {ENCODE_PASSWORD}")


def _check_option(scheme: str, name: str, value: str) -> None:
    option = OPTIONS[name]
    if scheme not in option.schemes:
        raise ValueError(f"the option {name} is only for {' and '.join(f'{each}://' for each in option.schemes)}")
    try:
        is_valid = option.is_valid(_parse(f"redis://?{urlencode({name: value})}")[name])
    except (ValueError, OSError):
        is_valid = False
    if not is_valid:
        raise ValueError(f"the option {name} must be {option.expected}")


def _unsupported(name: str, may_be_secret: bool) -> ValueError:
    if name in _REASONS:
        return ValueError(f"the option {name} is not supported: {_REASONS[name]}")
    classes = (connection.ConnectionPool, *connection.SSLConnection.__mro__)
    if may_be_secret and not any(name in inspect.signature(each.__init__).parameters for each in classes):  # type: ignore[misc]
        return ValueError(f"it has an unknown option, which is not shown as it may be a secret; {ENCODE_PASSWORD}")
    return ValueError(f"the option {name} is not supported. These are: {', '.join(OPTIONS)}")
