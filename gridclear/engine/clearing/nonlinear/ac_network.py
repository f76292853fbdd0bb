"""An AC network's variables and equations, in polar form, with MATPOWER's branch model."""

import numpy as np
from scipy.sparse import csc_array
from scipy.sparse.linalg import splu

from gridclear.engine.arrays import Bools, Floats, Ints, sum_by
from gridclear.engine.clearing.dc.angle_form import BASE_MW
from gridclear.engine.clearing.nonlinear.algebra import NUMBERS
from gridclear.engine.clearing.nonlinear.line_ends import LineEnds
from gridclear.engine.clearing.nonlinear.model import LimitPairs
from gridclear.engine.model.grid import Grid
from gridclear.engine.model.topology import components

Part = tuple[Ints, Ints, Floats | float]


class Numbering:
    """Hands out places for variables or rows, and keeps their bounds."""

    def __init__(self) -> None:
        self.count = 0
        self._bounds: list[tuple[Floats, Floats]] = []

    def add(self, count: int, lower: Floats | float = -np.inf, upper: Floats | float = np.inf) -> Ints:
        self._bounds.append((np.zeros(count) + lower, np.zeros(count) + upper))
        self.count += count
        return np.arange(self.count - count, self.count)

    def bounds(self) -> tuple[Floats, Floats]:
        lower, upper = map(np.concatenate, zip(*self._bounds, strict=True))
        return lower, upper


class AcNetwork:
    """Adds to a program whose first rows are the buses' balances of MW and then of MVAr.

    Buses that are not `live` have no voltage. A tie, which is a line of no impedance, has its MW and MVAr as
    variables; around a loop of ties they split as they would among equal lines.
    """

    def __init__(self, grid: Grid, live: Bools, columns: Numbering, rows: Numbering) -> None:
        network = self.network = grid.network
        assert network.ac and network.resistance is not None
        self.linear: list[Part] = []
        self.squares: list[Part] = []
        self.powers: list[Part] = []  # on the outputs of the line ends
        self._rows, self._bus_count = rows, grid.bus_count

        self.impedance = (network.resistance + 1j * network.reactance) * BASE_MW / network.base_mva
        is_on = network.in_service & live[network.from_bus]
        self.lines = np.flatnonzero(is_on & (self.impedance != 0))
        self.ties = np.flatnonzero(is_on & (self.impedance == 0))
        can_turn = live.copy()
        can_turn[grid.references] = False
        self.voltage = columns.add(len(live), network.ac.min_voltage * live, network.ac.max_voltage * live)
        self.angle = columns.add(len(live), np.where(can_turn, -np.inf, 0.0), np.where(can_turn, np.inf, 0.0))
        self.flow_rows, self.flow_columns = np.flatnonzero(can_turn), self.angle[can_turn]

        self.squares.append((len(live) + np.arange(len(live)), self.voltage, network.ac.shunt_mvar / BASE_MW))
        self.ends = self._add_lines(network.ac.charging[self.lines] * network.base_mva / BASE_MW)
        self.tie_flows = self._add_ties(columns)
        self.law_count = rows.count
        row, limit, weight = map(np.concatenate, zip(*self._add_limits(grid), strict=True))
        self.limit_rows = LimitPairs(row, limit, weight)

    def end_powers(self, z: Floats) -> np.ndarray:
        """Two rows, by line: the complex power that enters at from_bus and at to_bus, in MVA."""
        entering = np.zeros((2, len(self.impedance)), np.complex128)
        if len(self.ends):
            p, q, _ = self.ends.outputs(z, NUMBERS).reshape(3, 2, -1)
            entering[:, self.lines] = p + 1j * q
        tie_flow = z[self.tie_flows[0]] + 1j * z[self.tie_flows[1]]
        entering[:, self.ties] = tie_flow, -tie_flow
        return entering * BASE_MW

    def at_rest(self, grid: Grid) -> tuple[Floats, Floats]:
        """Voltages near mid-range and angles that follow the taps and phase shifts, by least squares.

        From a flat start, a transformer of low impedance would carry thousands of times its limit.
        """
        network, lines, count = self.network, self.lines, self._bus_count
        assert network.ac
        middle = np.clip((network.ac.min_voltage + network.ac.max_voltage) / 2, 0.1, 1.05)
        start, end, weight = network.from_bus[lines], network.to_bus[lines], 1 / np.abs(self.impedance[lines])
        buses, entries = np.arange(count), np.concatenate([weight, weight, -weight, -weight, np.ones(count)])
        places = np.concatenate([start, end, start, end, buses]), np.concatenate([start, end, end, start, buses])
        system = splu(csc_array((entries, places), shape=(count, count)))
        steps = np.log(network.tap_ratio[lines] * middle[end] / middle[start]), network.phase_shift[lines]
        level, angle = (system.solve(sum_by(start, weight * s, count) - sum_by(end, weight * s, count)) for s in steps)
        return middle * np.exp(level), angle - angle[grid.references[grid.island]]

    def _add_lines(self, charging: Floats) -> LineEnds:
        network, lines = self.network, self.lines
        series, tap = 1 / self.impedance[lines], network.tap_ratio[lines] * np.exp(1j * network.phase_shift[lines])
        own = series + 0.5j * charging
        start, end = network.from_bus[lines], network.to_bus[lines]
        near, far = np.append(start, end), np.append(end, start)
        self.powers.append((np.append(near, self._bus_count + near), np.arange(2 * len(near)), -1.0))
        return LineEnds(
            own=np.append(own / np.abs(tap) ** 2, own),
            mutual=np.append(-series / tap.conj(), -series / tap),
            columns=np.array([self.voltage[near], self.voltage[far], self.angle[near], self.angle[far]]),
        )

    def _add_ties(self, columns: Numbering) -> Ints:
        network, ties, count = self.network, self.ties, self._bus_count
        if not len(ties):
            return np.empty((2, 0), np.intp)
        cluster, roots = components(network, np.isin(np.arange(len(self.impedance)), ties))
        inner = np.setdiff1d(np.arange(count), roots)
        flows = []
        for balances, shared in ((0, self.angle), (count, self.voltage)):
            flow, potential = columns.add(len(ties)), np.full(count, -1)
            potential[inner] = columns.add(len(inner))
            same, law = self._rows.add(len(inner), 0.0, 0.0), self._rows.add(len(ties), 0.0, 0.0)
            self.linear += [(same, shared[inner], 1.0), (same, shared[roots[cluster[inner]]], -1.0), (law, flow, 1.0)]
            for bus, sign in ((network.from_bus[ties], -1.0), (network.to_bus[ties], 1.0)):
                has_one = potential[bus] >= 0
                self.linear += [(balances + bus, flow, sign), (law[has_one], potential[bus[has_one]], sign)]
            if shared is self.angle:
                self.flow_rows = np.concatenate([self.flow_rows, same, law])
                self.flow_columns = np.concatenate([self.flow_columns, flow, potential[inner]])
            flows.append(flow)
        return np.array(flows)

    def _add_limits(self, grid: Grid) -> list[LimitPairs]:
        """An MVA limit is written S^2 / (2 * limit) <= limit / 2, so that its dual is per MVA."""
        network, lines, ties, rows = self.network, self.lines, self.ties, self._rows
        of_end, limit = np.tile(lines, 2), network.limit / BASE_MW
        ends = np.flatnonzero(limit[of_end] < np.inf)
        at_ends = rows.add(len(ends), upper=limit[of_end[ends]] / 2)
        self.powers.append((at_ends, 2 * len(of_end) + ends, 1 / limit[of_end[ends]]))

        rated = np.flatnonzero(limit[ties] < np.inf)
        on_ties = rows.add(len(rated), upper=limit[ties[rated]] / 2)
        self.squares += [(on_ties, flow[rated], 0.5 / limit[ties[rated]]) for flow in self.tie_flows]

        turning = lines[~self._is_angle_implied()]
        on_angles = rows.add(len(turning), network.min_angle[turning], network.max_angle[turning])
        for bus, sign in ((network.from_bus, 1.0), (network.to_bus, -1.0)):
            self.linear.append((on_angles, self.angle[bus[turning]], sign))

        sums = network.interfaces
        on_sums = rows.add(len(sums.ids), sums.lower / BASE_MW, sums.upper / BASE_MW)
        for members, parts, columns in (
            (lines, self.powers, np.arange(len(lines))),
            (ties, self.linear, self.tie_flows[0]),
        ):
            terms = np.flatnonzero(np.isin(sums.line, members))
            column = columns[np.searchsorted(members, sums.line[terms])]
            parts.append((on_sums[sums.interface[terms]], column, sums.factor[terms]))
        return [
            LimitPairs(at_ends, of_end[ends], np.ones(len(ends))),
            LimitPairs(on_ties, ties[rated], np.ones(len(rated))),
            LimitPairs(on_angles, turning, np.abs(self.impedance[turning]) * network.tap_ratio[turning]),
            LimitPairs(on_sums, grid.line_count + np.arange(len(on_sums)), np.ones(len(on_sums))),
        ]

    def _is_angle_implied(self) -> Bools:
        """Whether a line has no angle limit, or one that its MVA limit keeps it well within.

        The series current is at least the to_bus voltage times the sine of the angle, over the impedance.
        """
        network, lines = self.network, self.lines
        assert network.ac
        low, shift = network.ac.min_voltage[network.to_bus[lines]], network.phase_shift[lines]
        charging = np.abs(network.ac.charging[lines]) * network.base_mva / BASE_MW / 2
        with np.errstate(divide="ignore"):
            sine = (network.limit[lines] / BASE_MW / low**2 + charging) * np.abs(self.impedance[lines])
        widest = np.where(sine < 0.9, np.arcsin(sine.clip(max=0.9)) + 1e-3, np.inf)
        return (network.min_angle[lines] <= shift - widest) & (network.max_angle[lines] >= shift + widest)
