"""A merger's finding as a result: its prices under each model, and its HHI beside the thresholds."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from gridclear.engine.market_power.concentration import Concentration, Supply, shares, whole_market
from gridclear.engine.market_power.direction import Change, Thresholds, overall, price_change
from gridclear.engine.market_power.prices import Prices
from gridclear.results.merger import change_result
from gridclear.results.table import json_number
from gridclear.studies.game import proof_of
from gridclear_schemas.market_power.finding import Finding, GuidelineResult, HhiChange, PriceComparison

COURNOT = "cournot"


class Compared(NamedTuple):
    before: Prices
    after: Prices

    @property
    def change(self) -> Change:
        return price_change(self.before.spread, self.after.spread)

    @property
    def is_proven(self) -> bool:
        return self.before.is_proven and self.after.is_proven

    @property
    def is_complete(self) -> bool:
        return self.before.is_complete and self.after.is_complete

    @property
    def detail(self) -> str | None:
        if self.before.detail == self.after.detail:
            return self.before.detail or self._hidden
        sides = {"Before": self.before.detail, "After": self.after.detail}
        return " ".join(f"{when} the merger: {text}" for when, text in sides.items() if text)

    @property
    def _hidden(self) -> str | None:
        if self.change.direction != "unchanged" or "competition" in (self.before.setter, self.after.setter):
            return None
        return f"The {self.after.setter} sets the price both before and after, and may hide the merger's effect."


def comparison_result(compared: Compared) -> PriceComparison:
    before, after = compared
    return {
        **change_result(compared.change, is_sound=compared.is_proven and compared.is_complete),
        "low_before": json_number(before.range[0]),
        "high_before": json_number(before.range[1]),
        "low_after": json_number(after.range[0]),
        "high_after": json_number(after.range[1]),
        "proof": proof_of(compared.is_proven),
        "complete": compared.is_complete,
        "status_before": before.status.value,
        "status_after": after.status.value,
        "price_set_by_before": before.setter,
        "price_set_by_after": after.setter,
        "demand_mw_before": json_number(before.demand_mw),
        "demand_mw_after": json_number(after.demand_mw),
        "detail": compared.detail,
    }


def finding_result(
    models: Mapping[str, Compared], before: Supply, after: Supply, parties: Sequence[str], thresholds: Thresholds
) -> Finding:
    """The first model is the chosen strategy. `parties` are the owners that gain plants."""
    chosen, markets = next(iter(models.values())), (whole_market(before), whole_market(after))
    is_sound = all(each.is_proven and each.is_complete for each in models.values())
    return {
        **change_result(overall([each.change for each in models.values()]), is_sound=is_sound),
        **hhi_change(*markets),
        "price_range_before": {"low": json_number(chosen.before.range[0]), "high": json_number(chosen.before.range[1])},
        "price_range_after": {"low": json_number(chosen.after.range[0]), "high": json_number(chosen.after.range[1])},
        "models": [{"id": model, **comparison_result(each)} for model, each in models.items()],
        "guideline": guideline_rows(*markets, [name in parties for name in after.sellers], thresholds),
    }


def hhi_change(before: Concentration, after: Concentration) -> HhiChange:
    capacity, output = zip(before.hhi, after.hhi, strict=True)
    return {
        "capacity_hhi_before": json_number(capacity[0]),
        "capacity_hhi_after": json_number(capacity[1]),
        "capacity_hhi_change": json_number(capacity[1] - capacity[0]),
        "output_hhi_before": json_number(output[0]),
        "output_hhi_after": json_number(output[1]),
        "output_hhi_change": json_number(output[1] - output[0]),
    }


def guideline_rows(
    before: Concentration, after: Concentration, is_party: Sequence[bool], thresholds: Thresholds
) -> list[GuidelineResult]:
    capacity, output = (float(np.max(shares(mw) * is_party * after.is_firm)) for mw in (after.capacity, after.output))
    return [
        {
            "id": measure,
            "hhi_before": json_number(was),
            "hhi_after": json_number(now),
            "hhi_threshold": thresholds.hhi,
            "hhi_change": json_number(now - was),
            "hhi_change_threshold": thresholds.hhi_change,
            "share": json_number(share),
            "share_threshold": thresholds.share,
            "exceeds": thresholds.exceeded_by(now, now - was, share),
        }
        for measure, was, now, share in zip(
            ("capacity", "output"), before.hhi, after.hhi, (capacity, output), strict=True
        )
    ]


def model_warnings(models: Mapping[str, Compared]) -> Iterator[str]:
    """None names a direction, since the whole of several periods may have another."""
    for model, each in models.items():
        name = "Cournot" if model == COURNOT else f"the strategy {model!r}"
        if each.change.direction == "unknown":
            yield f"Under {name} the merger's effect on the price is unknown. {each.detail}"
        elif not each.is_proven:
            yield f"Under {name} some regrets are not proven, so no direction of the price is certain."
        elif not each.is_complete:
            yield f"Under {name} there may be equilibria that were not found, so no direction of the price is certain."
        if model == COURNOT and "cap" in (each.before.setter, each.after.setter):
            yield (
                "Under Cournot the price reaches the cap, as it often does where demand is fixed."
                " Another cap, or rules.elastic_loads, gives another answer."
            )
        if model == "free" and each.change.direction != "unknown":
            yield (
                "The ranges under 'free' cover the equilibria in which one firm sets the price and its rivals offer at"
                " cost. Others reach up to about Cournot's price. Each model's direction supposes that firms compete"
                " in the same way before and after."
            )
