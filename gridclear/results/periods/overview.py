"""The table of periods: for each, the few figures that answer "what is the price, and who is pivotal?"."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from gridclear.engine.arrays import Floats
from gridclear.results.reading import purchases
from gridclear.results.table import Column, Table


def overview(result: Mapping[str, Any], ids: list[str], hours: Floats, warnings: list[list[str]]) -> Table:
    """The price is that of the study's answer, or else the competitive one."""
    answer = next(iter(result.get("equilibria") or [result.get("closest") or result.get("mitigated") or result]))
    mw, paid = purchases(answer.get("outcome") or result.get("competitive") or result, len(ids))
    price = np.divide(paid, mw, out=np.full(len(ids), np.nan), where=mw > 0)
    columns: dict[str, Column] = {"id": ids, "hours": hours, "demand_mw": mw, "price": price}
    if "status" in result:
        columns["status"] = result["series"]["status"]
    if owners := (result.get("structure") or {}).get("owners"):
        names = np.array(owners.columns["id"], object)
        columns["pivotal_owners"] = [names[is_pivotal].tolist() for is_pivotal in owners.series["pivotal"].T]
    return Table(columns | {"warnings": warnings})
