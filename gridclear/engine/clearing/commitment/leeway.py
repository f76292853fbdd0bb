"""Drawing a master's duals towards some prices (du Merle, Villeneuve, Desrosiers and Hansen 1999).

Each row that units share may be missed by a few MW at its price. A dual then leaves that price only where that pays,
and never stops at an artificial limit. With next to no MW, the duals are the nearest of those that are optimal.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from gridclear.engine.arrays import Floats, Ints
from gridclear.engine.clearing.commitment.held import HeldSchedule
from gridclear.engine.clearing.commitment.master import Master
from gridclear.engine.clearing.periods.program import StackedProgram
from gridclear.engine.solvers.builder import NONE

TIE_MW = 1e-6


class Centre(NamedTuple):
    """Duals of the shared rows."""

    balances: Floats
    requirements: Floats
    lines: list[Floats]  # by period, in the order in which the limits were added. Later ones have zero

    @classmethod
    def of(cls, master: Master, duals: Floats) -> "Centre":
        balances, requirements = _rows(master.model.stacked)
        return cls(duals[balances], duals[requirements], [duals[rows] for rows in master.lines.rows])

    @classmethod
    def marginal(cls, held: HeldSchedule) -> "Centre":
        """The prices of the rule `fixed` as far as the cap and the floor allow, and none on lines."""
        stacked, duals = held.schedule.stacked, held.schedule.point.duals
        balances, requirements = _rows(stacked)
        return cls(duals[balances], duals[requirements], [np.empty(0)] * len(stacked.markets)).within_rules(stacked)

    def within_rules(self, stacked: StackedProgram) -> "Centre":
        ends = np.array([(market.rules.price_floor, market.rules.price_cap) for market in stacked.markets])
        floor, cap = (ends * stacked.weight[:, None]).repeat(np.diff(stacked.first_balance), axis=0).T
        return self._replace(balances=self.balances.clip(floor, cap))


def add_leeway(master: Master, centre: Centre, mw: float) -> Ints:
    """Two variables for each shared row, by which it is missed on either side."""
    lines, program = master.lines, master.lines.program
    padded = (np.pad(own, (0, len(rows) - len(own))) for own, rows in zip(centre.lines, lines.rows, strict=True))
    prices = np.concatenate([centre.balances, centre.requirements, *padded]).repeat(2)
    rows, signs = np.concatenate([*_rows(lines.stacked), *lines.rows]).repeat(2), np.resize([1.0, -1.0], len(prices))
    columns, zeros = np.arange(len(rows)), np.zeros(len(rows))
    terms = sparse.csr_array((signs, (rows, columns)), shape=(len(program.row_lower), len(rows)))
    lines.program = replace(
        program,
        cost=np.append(program.cost, signs * prices),
        curvature=np.append(program.curvature, zeros),
        lower=np.append(program.lower, zeros),
        upper=np.append(program.upper, zeros + mw),
        matrix=sparse.hstack([sparse.csr_array(program.matrix), terms], format="csr"),
    )
    return len(program.cost) + columns


def _rows(stacked: StackedProgram) -> tuple[Ints, Ints]:
    return np.arange(stacked.first_balance[-1]), stacked.rows.requirement[stacked.rows.requirement != NONE]
