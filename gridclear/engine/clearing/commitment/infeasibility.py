"""Finding why no schedule exists: the first period that cannot be met, and the on/off rules that hold it back."""

from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from itertools import compress

import numpy as np

from gridclear.engine import deadline
from gridclear.engine.arrays import Bools
from gridclear.engine.clearing.commitment.held import HeldProgram
from gridclear.engine.clearing.commitment.master import Master
from gridclear.engine.clearing.commitment.program import CommitmentProgram
from gridclear.engine.clearing.commitment.search import Search
from gridclear.engine.clearing.commitment.self_schedule import SelfSchedules
from gridclear.engine.clearing.commitment.states import changes
from gridclear.engine.clearing.periods.infeasibility import (
    explained,
    first_unmet,
    least_given_up,
    located,
    of_the_hour,
    relief,
    through,
)
from gridclear.engine.model.choices import Choices
from gridclear.engine.model.grid import Grids
from gridclear.engine.model.horizon import Horizon
from gridclear.engine.solvers.builder import NONE
from gridclear.engine.solvers.mixed import MixedProgram, exact_optimum
from gridclear.engine.solvers.program import NoFeasiblePoint, Unsolved
from gridclear.errors import Fault, GridclearError, Infeasible, pointer_to

_SECONDS_FOR_AMOUNT = 10.0  # proving the last MW of a large day's shortage can take longer than clearing it
_UNPROVEN = "No schedule meets this period, but another may miss it by fewer MW."


def refusal(horizon: Horizon, choices: Choices, grids: Grids) -> GridclearError:
    """For a horizon that has no schedule."""
    deadline.report({"stage": "finding why it cannot clear"})
    with deadline.unreported():
        last = first_unmet(horizon, lambda part: _is_feasible(CommitmentProgram(part, choices, grids)))
        part, found = through(horizon, last), None
        with suppress(Unsolved):
            found = _explained(CommitmentProgram(part, choices, grids, relief(part)))
    if not found:  # no cut in load or output helps, as where a link must carry power that nothing can supply
        market, units = horizon.market(last), choices.units
        found = of_the_hour(
            market.with_limits(units, market.units.min_mw[units].clip(max=0.0), market.units.max_mw[units])
        )
    return located(found, horizon, last)


def _is_feasible(model: CommitmentProgram) -> bool:
    """One that is not decided in time counts as feasible."""
    try:
        with deadline.allowing(0.2):
            Search(Master(model), np.inf).run()
    except Unsolved as failure:
        return not isinstance(failure, NoFeasiblePoint)
    return True


def _explained(model: CommitmentProgram) -> Infeasible | None:
    mixed, program = model.mixed, least_given_up(model.stacked, model.mixed.program)
    added = (0, len(program.cost) - len(mixed.is_integer))
    indicator = np.pad(mixed.indicator, added, constant_values=NONE)
    search = Search(Master(model, MixedProgram(program, np.pad(mixed.is_integer, added), indicator, mixed.size)), 0.0)
    try:
        with deadline.time_limit(_SECONDS_FOR_AMOUNT):
            search.run_at_once()
    except NoFeasiblePoint:
        return _own_conflict(model)
    if search.x is None:
        return None
    held = HeldProgram(model, model.decision(search.x))
    found = explained(held.stacked, partial(_causes, model, held.decision.on), held.resting)
    if found and search.value - search.bound > 1e-4 * search.value + search.allowance:
        return Infeasible(f"{found.detail} {_UNPROVEN}", found.faults, found.extensions)
    return found


def _own_conflict(model: CommitmentProgram) -> Infeasible | None:
    """A unit that has no schedule, whatever the others do."""
    alone, units = SelfSchedules(model), model.stacked.markets[0].units
    for offer, on in zip(model.units[: model.committed].tolist(), model.switching.on[0].tolist(), strict=True):
        try:
            exact_optimum(model.mixed.part(*alone.parts[alone.group[on]]))
        except NoFeasiblePoint:
            detail = (
                f"Offer {units.ids[offer]!r} must be on, or must stop for an outage, and its range of output, ramps,"
                " min_up_hours, start_mw or stop_mw do not allow that."
            )
            return Infeasible(detail, [Fault(units.pointer(offer, "commitment"), detail)])
    return None


def _causes(model: CommitmentProgram, on: Bools, has_surplus: bool) -> Iterator[Fault]:
    """The rules that keep units on or off in the last period. Each `detail` is for the middle of a sentence."""
    terms, units, count = model.choices.commitment, model.stacked.markets[0].units, model.committed
    last, hours = len(on) - 1, model.horizon.hours[-1]
    is_on, (starts, _) = on[-1, :count], changes(terms, on[:, :count])
    has_minimum, was_on = model.least[-1, :count] > 0, terms.initial_on | on[:-1, :count].any(axis=0)
    if has_surplus:
        running = is_on & has_minimum
        rules = {
            "commitment/must_run": running & terms.must_run,
            "commitment/min_up_hours": running & ~starts[-1] & (terms.min_up_hours > hours * (last > 0)),
            "commitment/stop_mw": running & ~starts[-1] & (terms.stop_mw < model.most[-1, :count]),
            "commitment/stop_capacity_mw": running & ~starts[-1] & (terms.stop_capacity_mw < model.most[-1, :count]),
            "min_mw": running,
        }
    else:
        idle = ~is_on & model.choices.in_service[last, terms.offers] & (model.most[-1, :count] > 0)
        rules = {
            "commitment/min_down_hours": idle & (~model.may[-1] | (was_on & (terms.min_down_hours > hours))),
            "commitment/start_mw": (starts[-1] & (terms.start_mw < model.most[-1, :count]))
            | (idle & (terms.start_mw < model.least[-1, :count])),
            "min_mw": idle & has_minimum,
        }
    is_named = np.zeros(count, np.bool_)
    for path, applies in rules.items():
        for offer in terms.offers[applies & ~is_named].tolist():
            keys = path.split("/")
            yield Fault(units.pointer(offer, *keys), f"the {keys[-1]} of offer {units.ids[offer]!r}")
        is_named |= applies
    orders = model.choices.orders
    # Rejected orders on the side that is lacking, and accepted ones on the other that cannot trade less.
    is_lacking, is_rigid = (
        (units.sign[orders.units] < 0) == has_surplus,
        orders.is_block | (model.least[-1, count:] > 0),
    )
    can_help = (model.most[-1, count:] > 0) & np.where(on[-1, count:], is_rigid & ~is_lacking, is_lacking)
    for unit, is_block in zip(orders.units[can_help].tolist(), orders.is_block[can_help], strict=True):
        field = "block_order" if is_block else "day_order"
        yield Fault(units.pointer(unit, field), f"the {field} of {units.ids[unit]!r}")
    stores = model.horizon.stores
    burns = stores.one_way & (stores.charge_efficiency * stores.discharge_efficiency < 1) & has_surplus
    for name in compress(stores.ids, burns):
        yield Fault(pointer_to("market", "storage", name, "one_way"), f"the one_way rule of store {name!r}")
