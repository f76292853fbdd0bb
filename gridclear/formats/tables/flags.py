"""The words for true and false, and for in and out of service."""

import re

from gridclear.formats.tables.headers import key_of


def _meaning(true: str, false: str) -> dict[str, bool]:
    return dict.fromkeys(map(key_of, true.split()), True) | dict.fromkeys(map(key_of, false.split()), False)


_ANSWERS = _meaning(
    "true yes y t 1 wahr ja j vrai oui verdadero sí sim vero tak да ✓ ✔",
    "false no n f 0 falsch nein nee faux non falso não nie нет ✗ ✘",
)
# "Open" and "closed" are missing on purpose: a closed breaker is in service, and a closed plant is not.
_STATES = _meaning(
    "on in inservice online active available operating operational operable running enabled inoperation op existing "
    "inbetrieb aktiv verfügbar enservice enservicio disponible operativa operativo activo activa",
    "off out outofservice notinservice offline inactive unavailable notavailable outage onoutage forcedoutage "
    "plannedoutage maintenance retired mothballed decommissioned shutdown disabled oos os cancelled canceled withdrawn "
    "außerbetrieb stillgelegt inaktiv horsservice fueradeservicio indisponible inactivo inactiva",
)


def flag_in(text: str) -> bool | None:
    key = re.sub(r"[\s_]|(?<=[^\W\d])-|[.,]0+$", "", text)
    return None if key.startswith(("-", ".")) or re.search(r"\d.", key) else _FLAGS.get(key_of(key))


def state_in(text: str) -> bool | None:
    """Whether a word says by itself that something is in service, whatever its column is called."""
    return _STATES.get(key_of(text))


_FLAGS = _ANSWERS | _STATES
