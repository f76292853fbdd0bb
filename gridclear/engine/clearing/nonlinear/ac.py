"""The AC optimal power flow."""

from dataclasses import dataclass

import numpy as np

from gridclear.engine.arrays import Bools, Floats, Ints, sum_by
from gridclear.engine.clearing.dc.angle_form import BASE_MW, injections
from gridclear.engine.clearing.formulation.problem import Problem
from gridclear.engine.clearing.formulation.segments import segment
from gridclear.engine.clearing.nonlinear.ac_network import AcNetwork, Numbering, Part
from gridclear.engine.clearing.nonlinear.model import Model
from gridclear.engine.clearing.nonlinear.program import Entries, NonlinearProgram, Point, Rows
from gridclear.engine.clearing.outcome import AcOutcome
from gridclear.engine.model.market import Market, Reactive
from gridclear.errors import InvalidInput

_HALVINGS = 60


@dataclass(frozen=True, eq=False)
class AcModel(Model):
    """Each bus has one variable for all the MVAr that its units are free to choose."""

    market: Market
    network: AcNetwork
    live: Bools
    free_mvar: Ints

    name = "AC"
    balance_kinds = 2

    @classmethod
    def of(cls, market: Market, problem: Problem, near: Model | None) -> "AcModel":
        """A `near` model with the same equations lends its compiled solver."""
        grid, segments, units, reactive = problem.grid, problem.segments, market.units, _reactive(market)
        count, live, shunts = grid.bus_count, _live_buses(market, problem), market.shunts
        low, high = _injected_mvar(market)
        least, most = (sum_by(units.bus, bound, count) / BASE_MW for bound in (low, high))
        fixed_mvar = sum_by(units.bus, segment(market)[1] * reactive.per_mw, count)

        columns, rows = Numbering(), Numbering()
        columns.add(len(segments), segments.lower / BASE_MW, segments.upper / BASE_MW)
        free_mvar = columns.add(count, least, most)
        for need in (-problem.fixed / BASE_MW, -fixed_mvar / BASE_MW):
            rows.add(count, np.where(live, need, -np.inf), np.where(live, need, np.inf))
        network = AcNetwork(grid, live, columns, rows)

        per_mw = np.append(reactive.per_mw, np.zeros(len(grid.sender)))[segments.unit]
        tied, at = np.flatnonzero(per_mw), units.bus[shunts]
        of_units: list[Part] = [
            (count + segments.bus[tied], tied, per_mw[tied]),
            (count + np.arange(count), free_mvar, 1.0),
        ]
        drawn = [(at, units.max_mw[shunts]), (count + at, reactive.max_mvar[shunts])]
        equations = Rows(
            rows.count,
            Entries.of(injections(problem), *of_units, *network.linear),
            Entries.of(*((row, network.voltage[at], -mw / BASE_MW) for row, mw in drawn), *network.squares).nonzero(),
            Entries.of(*network.powers),
            network.ends if len(network.ends) else None,
        )
        if isinstance(near, AcModel) and near.program.rows.equals(equations):
            equations = near.program.rows

        costless = np.zeros(columns.count - len(segments))
        cost, curvature = np.append(segments.price, costless), np.append(segments.slope * BASE_MW, costless)
        program = NonlinearProgram(cost, curvature, *columns.bounds(), equations, *rows.bounds())
        limits = network.limit_rows._replace(pair=columns.count + network.limit_rows.pair)
        flow = network.flow_rows, network.flow_columns
        return cls(problem, program, network.law_count, limits, *flow, per_mw, market, network, live, free_mvar)

    def solve(self, start: Point, strategy: str) -> Point:
        try:
            from gridclear.engine.clearing.nonlinear.ipopt import interior_point
        except ImportError as missing:
            detail = f"power_flow 'ac' needs CasADi ({missing}). Install it with: pip install 'gridclear[ac]'"
            raise InvalidInput.at("/market/rules/power_flow", detail) from None
        return interior_point(start, strategy)

    def line_flows(self, point: Point) -> tuple[Floats, Floats]:
        entering = self.network.end_powers(point.z).real
        return entering[0], entering.sum(axis=0)

    def at_rest(self) -> Floats:
        z = super().at_rest()
        z[self.network.voltage], z[self.network.angle] = self.network.at_rest(self.problem.grid)
        return z

    def voltage(self, point: Point) -> Floats:
        return point.z[self.network.voltage]

    def outcome(self, point: Point, mw: Floats) -> AcOutcome:
        """`mw` is by unit."""
        units, reactive, count = self.market.units, _reactive(self.market), len(self.live)
        voltage, entering, shunts = self.voltage(point), self.network.end_powers(point.z), self.market.shunts
        chosen = _shared_equally(units.bus, *_injected_mvar(self.market), point.z[self.free_mvar] * BASE_MW)
        mvar = units.sign * chosen + reactive.per_mw * mw
        mvar[shunts] = reactive.max_mvar[shunts] * voltage[units.bus[shunts]] ** 2
        return AcOutcome(
            voltage=voltage,
            angle=np.degrees(point.z[self.network.angle]),
            reactive_price=np.where(self.problem.priced_buses, point.duals[count : 2 * count], np.nan),
            mvar=mvar,
            flow_mvar=entering[0].imag,
            flow_mva=np.abs(entering).max(axis=0),
        )


def _reactive(market: Market) -> Reactive:
    assert market.units.reactive
    return market.units.reactive


def _injected_mvar(market: Market) -> tuple[Floats, Floats]:
    """The range of what each unit injects, besides what goes with its MW or its voltage."""
    reactive = _reactive(market)
    ends = np.where(reactive.is_shunt, 0.0, market.units.sign * np.array([reactive.min_mvar, reactive.max_mvar]))
    return ends.min(axis=0), ends.max(axis=0)


def _live_buses(market: Market, problem: Problem) -> Bools:
    """An island with no unit and no link in service is switched off."""
    units, reactive, links = market.units, _reactive(market), market.network.links
    is_active = np.any([units.min_mw, units.max_mw, reactive.min_mvar, reactive.max_mvar], axis=0)
    buses = np.concatenate([units.bus[is_active], links.from_bus[links.in_service], links.to_bus[links.in_service]])
    return np.isin(problem.grid.island, problem.grid.island[buses])


def _shared_equally(bus: Ints, low: Floats, high: Floats, total: Floats) -> Floats:
    """Each bus's total among its units: the same amount each, as far as their ranges allow."""
    count = len(total)
    reach = np.abs(total) + sum_by(bus, np.abs(np.clip(0.0, low, high)), count)
    level, step = np.zeros(count), reach / 2
    for _ in range(_HALVINGS):
        level += step * np.sign(total - sum_by(bus, np.minimum(np.maximum(level[bus], low), high), count))
        step /= 2
    return np.clip(level[bus], low, high)
