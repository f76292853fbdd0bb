"""The DC power flow of a network, factorised once, and its shift factors (PTDFs)."""

import numpy as np
from scipy.sparse import csr_array

from gridclear.engine.arrays import Bools, Floats, Ints, largest, sum_by
from gridclear.engine.model.network import Network
from gridclear.engine.model.topology import components
from gridclear.engine.solvers.lu import Factors, factorise, factorise_symmetric
from gridclear.engine.solvers.program import Unsolved
from gridclear.errors import InvalidInput

_ROUNDING = 1e-13  # shift factors below this are the factorisation's noise
_STIFF = 1e5  # the ratio of the largest reactance to the smallest


class PowerFlow:
    """MATPOWER's DC model: flow = base_mva * (angle difference - phase_shift) / (reactance * tap_ratio).

    Here a flow is `susceptance * (potential[tail] - potential[head]) + shift_flow`. A bus's potential is its
    angle times base_mva. Buses joined by zero reactance share the angle of one of them; the others' potentials
    split the flow among those lines as equal, vanishing reactances would. The last potential is zero.
    """

    def __init__(self, network: Network) -> None:
        self.network = network
        self.bus_count = len(network.bus_ids)
        self.line_count = len(network.line_ids)
        self.island, self.references = components(network, network.in_service)

        reactance = network.reactance * network.tap_ratio
        shorted = network.in_service & (reactance == 0)
        self.susceptance = network.in_service / np.where(reactance == 0, 1.0, reactance)
        self.shift_flow = -network.base_mva * self.susceptance * network.phase_shift
        self._is_symmetric = not np.count_nonzero(shorted)
        self.tail, self.head = (
            (network.from_bus, network.to_bus) if self._is_symmetric else self._potential_indices(shorted)
        )

        self._shift_outflow = self.outflow(self.shift_flow)
        self._factorise()
        sizes = np.abs(self.susceptance[network.in_service])
        most = largest(sizes)
        self.stiffness = max(most, 1.0)
        self._is_stiff = bool(np.count_nonzero(most > _STIFF * sizes))

    def outflow(self, flow: Floats) -> Floats:
        """What the lines carry away from each bus."""
        network, count = self.network, self.bus_count
        return sum_by(network.from_bus, flow, count) - sum_by(network.to_bus, flow, count)

    def line_flows(self, injection: Floats) -> Floats:
        """Each island's reference bus absorbs whatever does not balance."""
        return self.line_flow_changes(injection - self._shift_outflow) + self.shift_flow

    def line_flow_changes(self, injection: Floats) -> Floats:
        flow = self._solve_flows(injection)
        # A tiny reactance magnifies the rounding of its angles, which a second pass takes out again.
        return flow + self._solve_flows(injection - self.outflow(flow)) if self._is_stiff else flow

    def _solve_flows(self, injection: Floats) -> Floats:
        potential = np.zeros(self.bus_count + 1)
        # SuperLU solves the transposed system sooner for one vector, and the plain one for many.
        potential[:-1] = self._lu.solve(injection * self._unknown, "T" if self._is_symmetric else "N")
        return self.susceptance * (potential[self.tail] - potential[self.head])

    def many_line_flows(self, injection: Floats) -> Floats:
        """`line_flows` for each row of injections, without the second pass."""
        potential = np.zeros((len(injection), self.bus_count + 1))
        potential[:, :-1] = self._lu.solve(((injection - self._shift_outflow) * self._unknown).T).T
        return self.susceptance * (potential[:, self.tail] - potential[:, self.head]) + self.shift_flow

    def many_potential_gradients(self, weights: Floats) -> Floats:
        """`potential_gradient` for each row of weights."""
        lines = np.tile(np.arange(self.line_count), 2)
        terms = np.append(self.susceptance, -self.susceptance), (lines, np.append(self.tail, self.head))
        gradient: Floats = weights @ csr_array(terms, shape=(self.line_count, self.bus_count + 1))
        return gradient[:, :-1] * self._unknown

    def weighted_factors(self, weights: Floats) -> Floats:
        """The shift factors of all lines, weighted and summed, at each bus."""
        factors: Floats = self._lu.solve(self.potential_gradient(weights), "T")
        return factors

    def potential_gradient(self, weights: Floats) -> Floats:
        """How the weighted sum of flows changes with each potential that is free to move."""
        scaled, size = weights * self.susceptance, self.bus_count + 1
        gradient = np.bincount(self.tail, scaled, size) - np.bincount(self.head, scaled, size)
        return gradient[:-1] * self._unknown

    def factors_of_sums(self, count: int, sums: Ints, lines: Ints, weights: Floats) -> Floats:
        """The shift factors, at every bus, of `count` weighted sums of flows that are given term by term."""
        size, scaled = self.bus_count, weights * self.susceptance[lines]
        ends = np.concatenate([self.tail[lines], self.head[lines]])
        is_free = self._is_free[ends]
        places = (np.concatenate([sums, sums]) * size + ends)[is_free]
        gradients = sum_by(places, np.concatenate([scaled, -scaled])[is_free], count * size).reshape(count, size)
        factors: Floats = self._lu.solve(gradients.T, "N" if self._is_symmetric else "T").T
        np.putmask(factors, np.abs(factors, out=gradients) < _ROUNDING, 0.0)
        return factors

    def transfer_flows(self, lines: Ints) -> Floats:
        """A row for each of the lines: every line's flow when one MW is sent from its from_bus to its to_bus."""
        rows, potential = np.arange(len(lines)), np.zeros((len(lines), self.bus_count + 1))
        potential[rows, self.network.from_bus[lines]], potential[rows, self.network.to_bus[lines]] = 1.0, -1.0
        potential[:, :-1] = self._lu.solve((potential[:, :-1] * self._unknown).T).T
        return self.susceptance * (potential[:, self.tail] - potential[:, self.head])

    def _potential_indices(self, shorted: Bools) -> tuple[Ints, Ints]:
        network = self.network
        cluster, roots = components(network, shorted)
        roots[cluster[self.references]] = self.references
        angle = roots[cluster]
        inner = np.arange(self.bus_count)
        inner[roots] = self.bus_count
        tail, head = (np.where(shorted, inner[end], angle[end]) for end in (network.from_bus, network.to_bus))
        return tail, head

    def line_limits(self) -> tuple[Floats, Floats]:
        """Thermal and angle limits together, as limits on flow."""
        network = self.network
        has_angle = network.in_service & (network.reactance != 0)
        limit = np.where(network.in_service, network.limit, np.inf)
        scale = network.base_mva * np.where(has_angle, self.susceptance, 1.0)
        at_min = np.where(has_angle, scale * network.min_angle + self.shift_flow, -np.inf)
        at_max = np.where(has_angle, scale * network.max_angle + self.shift_flow, np.inf)
        return np.maximum(-limit, np.minimum(at_min, at_max)), np.minimum(limit, np.maximum(at_min, at_max))

    def _factorise(self) -> None:
        unknown = self._is_free = np.ones(self.bus_count + 1, np.bool_)
        unknown[self.references] = unknown[-1] = False
        self._unknown: Floats = unknown[:-1].astype(float)
        try:
            self._lu = self._symmetric_factors() if self._is_symmetric else self._general_factors()
        except Unsolved:
            raise InvalidInput.at(
                "/market/network/lines",
                "The network's flows are not determined: negative and positive reactances cancel around a loop.",
            ) from None

    def _symmetric_factors(self) -> Factors:
        start, end, values = np.minimum(self.tail, self.head), np.maximum(self.tail, self.head), self.susceptance
        diagonal = sum_by(start, values, self.bus_count) + sum_by(end, values, self.bus_count)
        diagonal[self.references] = 1.0
        kept = self._is_free[start] & self._is_free[end] & (values != 0)
        is_definite = not np.count_nonzero(values < 0)
        return factorise_symmetric(diagonal, -values[kept], start[kept], end[kept], is_definite=is_definite)

    def _general_factors(self) -> Factors:
        network = self.network
        rows = np.concatenate([network.from_bus, network.from_bus, network.to_bus, network.to_bus])
        columns = np.concatenate([self.tail, self.head, self.tail, self.head])
        values = np.concatenate([self.susceptance, -self.susceptance, -self.susceptance, self.susceptance])
        kept = self._is_free[rows] & self._is_free[columns] & (values != 0)
        entries = np.concatenate([values[kept], np.ones(len(self.references))])
        places = np.concatenate([rows[kept], self.references]), np.concatenate([columns[kept], self.references])
        return factorise(entries, *places, self.bus_count)
