"""Turns start costs by temperature and initial states, as a table gives them, into the fields of `commitment`."""

from gridclear.formats.tables.layout import REST
from gridclear.formats.tables.records import Record

TIERS = (("warm_cost", "warm_hours"), ("cold_cost", "cold_hours"))
COSTS = ("start_cost", "stop_cost", *(cost for cost, _ in TIERS))
SIGNED_HOURS = "signed initial_hours"  # above 0 if on, and below if off
_FROM_SHARES = ("start_cost", "stop_cost", "start_mw", "stop_mw", "stop_capacity_mw")


def finish_commitment(record: Record) -> None:
    """`choices` names the columns that this converts."""
    values = record.values
    for name in values.keys() & _FROM_SHARES:
        _set(record, name, values.pop(name), name)
    if (hours := values.pop(SIGNED_HOURS, None)) is not None:
        if not hours:
            raise record.table.error(
                "give the hours on, or with a minus those off, but not 0", record.row, SIGNED_HOURS
            )
        _set(record, "initial_on", hours > 0, SIGNED_HOURS)
        _set(record, "initial_hours", abs(hours), SIGNED_HOURS)
    if (tiers := _tiers(record)) and isinstance(rest := values.get(REST, {}), dict):
        if any(name.startswith("commitment.start_costs") for name in values):
            raise record.table.error("give start_costs, or warm and cold starts, but not both", record.row)
        values[REST] = rest | {"commitment": {"start_costs": tiers}}


def _set(record: Record, name: str, value: float, column: str) -> None:
    if record.values.setdefault(f"commitment.{name}", value) != value:
        raise record.table.error(f"another column gives {name} too: keep one", record.row, column)


def _tiers(record: Record) -> list[dict[str, float]]:
    values, table = record.values, record.table
    tiers: list[dict[str, float]] = []
    last = values.get("commitment.start_cost")
    for cost_name, hours_name in TIERS:
        cost, hours, word = values.pop(cost_name, None), values.pop(hours_name, None), cost_name.partition("_")[0]
        if cost is None and hours:
            raise table.error(f"these hours need a '{word.title()} start cost' in their row", record.row, hours_name)
        if cost is None or cost == last:
            continue
        detail = None
        if last is None:
            detail = "this needs a 'Hot start cost' in its row. If all starts cost the same, name it 'Start cost'"
        elif cost < last:
            detail = f"a {word} start must not cost less than a hotter one, which costs {last:.12g}"
        elif hours is None:
            detail = f"give the hours off from which a start is {word}, in a column '{word.title()} after (h)'"
        elif tiers and hours <= tiers[-1]["hours_off"]:
            detail = "a start must turn cold later than it turns warm"
        if detail:
            raise table.error(detail, record.row, cost_name)
        tiers.append({"hours_off": hours, "cost": (last := cost)})
    return tiers
