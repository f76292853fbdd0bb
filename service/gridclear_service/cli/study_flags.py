"""The request that the flags of `gridclear run` ask for."""

import csv
import re
from argparse import Namespace
from collections.abc import Iterable, Sequence
from typing import Any

import orjson

from gridclear.parsing import validate
from gridclear_schemas.base import id_text, unknown
from gridclear_schemas.clearing import ClearRequest
from gridclear_schemas.game import owner_ids
from gridclear_service.errors import CommandError

Document = dict[str, Any]

_POWER, _BIDS, _COURNOT, _RESPONSE = "market_power", "supply_function", "cournot", "best_response"
_WITH_MARKET = ("clear", _POWER, _BIDS, _COURNOT, _RESPONSE, "mitigation")
# The studies that take each flag. One that only a single study takes chooses that study.
STUDIES_OF = {
    "parts": (_POWER,),
    "merge": (_POWER,),
    "divest": (_POWER,),
    "player": (_RESPONSE,),
    "interruptible": ("mitigation",),
    "strategy": (_POWER, _BIDS, _RESPONSE),
    "hold_bids": (_POWER, _BIDS, _RESPONSE),
    "owners": (_POWER, _BIDS, _COURNOT, "mitigation"),
    "contract_share": (_POWER, _BIDS, _COURNOT, _RESPONSE),
    "price_cap": _WITH_MARKET,
    "time_limit": _WITH_MARKET,
}
_NEEDS = {_RESPONSE: ("player", "--player OWNER"), "mitigation": ("interruptible", "--interruptible BID=MW")}


def _dashed(name: str) -> str:
    return name.replace("_", "-")


def _given(arguments: Namespace) -> list[str]:
    return [name for name in STUDIES_OF if getattr(arguments, name) is not None]


def changes_request(arguments: Namespace) -> bool:
    return bool(_given(arguments) or arguments.set or arguments.axes)


def chosen_model(arguments: Namespace) -> str | None:
    if arguments.study:
        return str(arguments.study.replace("-", "_"))
    return next((STUDIES_OF[name][0] for name in _given(arguments) if len(STUDIES_OF[name]) == 1), None)


def with_flags(request: Document, arguments: Namespace) -> Document:
    """Changes `request`, which names its model. In a sweep, the flags apply to its study."""
    study = request["study"] if request["model"] == "sweep" and isinstance(request.get("study"), dict) else request
    model = str(study.get("model"))
    for name in _given(arguments):
        if model not in STUDIES_OF[name]:
            raise CommandError(f"--{_dashed(name)} needs --study {' or '.join(map(_dashed, STUDIES_OF[name]))}")
        _apply(study, name, getattr(arguments, name))
    for text in arguments.set or ():
        path, value = _pair("set", text, "PATH=VALUE")
        _set(study, _keys(path), _value(value), f"--set {path}")
    if model in _NEEDS and _NEEDS[model][0] not in study:
        raise CommandError(f"--study {_dashed(model)} needs {_NEEDS[model][1]}")
    if not (axes := [_axis(*each) for each in arguments.axes or ()]):
        return request
    return {"model": "sweep", "study": study, "axes": axes} if study is request else request | {"axes": axes}


def _apply(study: Document, name: str, value: Any) -> None:
    flag, model = f"--{_dashed(name)}", study["model"]

    def put(path: str, what: Any) -> None:
        _set(study, _keys(path), what, flag)

    if name == "parts":
        put(name, [part for part in _names(value) if part != "none"])
    elif name == "strategy":
        put(name, value.replace("-", "_"))
    elif name == "merge":
        put("merger/owners", _names(value))
    elif name in ("divest", "contract_share") and model == _POWER and not study.get("merger"):
        raise CommandError(f"{flag} needs --merge")
    elif name == "divest":
        sales = (_pair(name, text, "NAME=PLANT,PLANT") for text in value)
        put("merger/divestitures", [{"id": sale, "offers": _names([plants])} for sale, plants in sales])
    elif name == "player":
        put("player/id", value)
    elif name == "interruptible":
        pairs = (_pair(name, text, "BID=MW") for text in value)
        put(name, [{"bid": bid, "max_mw": _value(mw)} for bid, mw in pairs])
    elif name == "owners":
        put(*((name, _names(value)) if model == _POWER else ("players", [{"id": each} for each in _names(value)])))
    elif name == "contract_share":
        if model in (_BIDS, _COURNOT) and not study.get("players"):
            study["players"] = _all_players(study)
        put({_POWER: "merger", _RESPONSE: "player"}.get(model, "players/*") + f"/{name}", value)
    else:
        put("market/rules/price_cap" if name == "price_cap" else name, value)


def _all_players(study: Document) -> list[Document]:
    market = validate(ClearRequest, {"market": study.get("market")}).market
    return [{"id": owner} for owner in owner_ids(market, of_bids=False)]


def _names(texts: Iterable[str]) -> list[str]:
    """As in CSV, a name with a comma is put in double quotes."""
    lines = (line for text in texts for line in text.splitlines())
    return [name.strip() for row in csv.reader(lines, skipinitialspace=True) for name in row if name.strip()]


def _pair(flag: str, text: str, form: str) -> tuple[str, str]:
    name, sign, value = text.partition("=")
    if not sign or not name.strip():
        raise CommandError(f"--{flag} takes {form}, not {text!r}")
    return name.strip(), value.strip()


def _keys(path: str) -> list[str]:
    return [key.replace("~1", "/").replace("~0", "~") for key in path.removeprefix("/").split("/")]


def _value(text: str) -> Any:
    try:
        return orjson.loads(text)
    except orjson.JSONDecodeError:
        pass
    try:
        return float(text) if text.lstrip("+-.")[:1].isdigit() else text  # JSON knows no .5
    except ValueError:
        return text


def _set(node: Any, keys: Sequence[str], value: Any, flag: str) -> None:
    """An item of a list is named by its id, or else by its position. An object that is missing is made."""
    key, *rest = keys
    places: list[Any] = [key]
    if isinstance(node, list):
        known = {_name_of(item, at): at for at, item in enumerate(node)}
        if key != "*" and key not in known:
            raise CommandError(f"{flag}: {unknown(key, known, 'in the list')}")
        places = list(range(len(node))) if key == "*" else [known[key]]
    elif not isinstance(node, dict):
        raise CommandError(f"{flag}: there is no {key!r} inside a plain value")
    elif rest and node.get(key) is None:
        node[key] = {}
    for place in places:
        if rest:
            _set(node[place], rest, value, flag)
        else:
            node[place] = value


def _name_of(item: Any, position: int) -> str:
    name = item.get("id", position) if isinstance(item, dict) else position
    return id_text(name) if isinstance(name, int | float) else str(name)


def _axis(flag: str, text: str) -> Document:
    path, levels = _pair(flag, text, "PATH=1,2,3")
    if re.search(r"\d,0\d\d\b", levels):
        raise CommandError(f"--{flag} takes commas between its values, so write 1000 and not 1,000")
    name = path.removeprefix("/").removeprefix("market/").removeprefix("rules/")[-190:] + " factor" * (flag == "scale")
    field = "values" if flag == "vary" else "factors"
    return {"vary": [{"name": name, "path": "/" + path.removeprefix("/"), field: [*map(_value, _names([levels]))]}]}
