"""A bound on what an owner of many units can earn, and where: a convex program with equilibrium constraints (MPEC).

The owner picks its injections q. The rest of the market must be optimal given q, which is its Karush-Kuhn-Tucker
conditions, each either-or as an SOS1 set so that no bound on a dual is guessed. Revenue, a product of prices
and q, is concave once rewritten by strong duality. With the rest's segments moved by d from the present optimum,

    price @ (q - q0) = -sum(marginal * d + slope * d^2) - sum(each limit's dual * its present slack).

Where prices are not unique the program takes the owner's best, so its optimum is an upper bound. It is written in
units of the market's own size, since SCIP's tolerances are absolute.
"""

from dataclasses import replace
from typing import Any

import numpy as np
from pyscipopt import quicksum

from gridclear.engine import deadline
from gridclear.engine.arrays import Floats, sum_by
from gridclear.engine.clearing.dispatch import Dispatch
from gridclear.engine.clearing.formulation.links import require_convex, two_way_segments
from gridclear.engine.clearing.formulation.segments import Segments
from gridclear.engine.games.bound import Bound
from gridclear.engine.games.firms import Firm
from gridclear.engine.games.game import Game
from gridclear.engine.games.screening import reachable_limits
from gridclear.engine.model.market import UNLIMITED_MW
from gridclear.engine.solvers import scip
from gridclear.engine.solvers.program import Program, Simplex, Unsolved

Expression = Any  # PySCIPOpt's variables, and sums of them

_MOST_ENTRIES = 60_000  # of the shift-factor rows; beyond this no proof is attempted
_NODE_ENTRIES = 20_000_000  # nodes times entries: a limit on work that, unlike time, gives the same answer each run
_TYPICAL_MW, _TYPICAL_PRICE = 100.0, 30.0  # the sizes that the program's units give the market, as do those below
_LESS_LOAD = 4e-6  # MW: well above the feasibility tolerance, and worth less than a proof may leave open
_AT_BOUND = 1e-5
_MARGIN = 1e-5  # of the price


def bound_payoff(game: Game, firm: Firm, profile: Floats, gap: float) -> Bound:
    """The profile holds the best strategy known, which is what branches are cut off against."""
    if firm.number in game.too_hard:
        return Bound(np.inf)
    try:
        program = _Bilevel(firm, game.play(profile), game.space.reach(firm))
    except Unsolved:
        return Bound(np.inf)
    model, money = program.build(), program.mw * program.price
    # Just under the known payoff: SCIP must find that point again, which checks the model and its arithmetic.
    known = game.payoff(firm, profile)
    model.setObjlimit((known - 10 * gap) / money)
    model.setParam("limits/absgap", gap / money)
    status = program.solve()
    if status == "totalnodelimit":
        game.too_hard.add(firm.number)
    # Only under these is the dual bound that of all nodes, open or closed.
    if status not in ("optimal", "gaplimit", "timelimit", "totalnodelimit"):
        return Bound(np.inf)
    bound = float(model.getDualbound())
    bound = np.inf if model.isInfinity(abs(bound)) or bound * money < known - 5 * gap else bound * money
    point = program.best_point() if model.getNSols() else (None, None)
    if bound < np.inf and program.could_run_both_ways():
        bound = np.inf
    return Bound(bound, point[0], point[1])


class _Bilevel:
    """The program must allow every outcome of every strategy within the firm's bounds, and may allow more."""

    def __init__(self, firm: Firm, result: Dispatch, reach: tuple[Segments, Segments] | None) -> None:
        units, rules, grid = result.market.units, result.market.rules, result.solution.problem.grid
        require_convex(result.market, result.solution.problem)
        self.firm, buses = firm, units.bus[firm.units]
        # Powers of two, which round nothing.
        sizes = np.array([firm.firms.typical_mw / _TYPICAL_MW, firm.firms.typical_price / _TYPICAL_PRICE])
        self.mw, self.price = (2.0 ** np.round(np.log2(sizes))).tolist()

        solution = result.solution.within(grid.regions_of(buses))
        present = solution.problem
        is_rival = ~np.isin(present.segments.unit, firm.units)
        costs, origins = firm.cost_segments(rules)
        # The present strategy may hold the firm's units at or under their MW, so they get their whole ranges.
        fixed = present.fixed + sum_by(buses, origins - result.forced[firm.units], grid.bus_count)
        problem = replace(present, segments=present.segments[is_rival] + costs, fixed=fixed)
        at_lower, at_upper = reachable_limits(problem)
        lines = np.flatnonzero(at_lower | at_upper)
        columns = np.concatenate([present.segments.bus[is_rival], buses])
        if len(lines) * len(columns) > _MOST_ENTRIES:
            raise Unsolved("the program is too large")
        self.rows = problem.rows(lines, columns)

        self.rivals, self.x = self._scaled(present.segments[is_rival]), solution.x[is_rival] / self.mw
        self.two_way = two_way_segments(problem)
        self.injection = units.sign[firm.units] * result.mw[firm.units] / self.mw
        self.forced, self.costs, self.origins = result.forced[firm.units] / self.mw, self._scaled(costs), origins
        self.reach = reach and (self._scaled(reach[0]), self._scaled(reach[1]))
        # Where no line can bind, the operator reports the lowest price, which is the price of a little less load.
        # That holds if something can give way; a floor overrules it only when nothing trades, which a contract feels.
        can_give_way = -problem.island_sums(fixed)[problem.islands].sum() - problem.segments.lower.sum()
        is_pool = not len(lines) and len(problem.islands) == 1 and can_give_way > _AT_BOUND * self.mw
        self.less_load = _LESS_LOAD * (is_pool and (rules.price_floor == -np.inf or not firm.contracted.any()))
        # How far each row may move from where it is; a balance not at all.
        balances = np.zeros(len(problem.islands))
        self.down = np.append(balances, np.where(at_lower, solution.flow - problem.lower, np.inf)[lines]) / self.mw
        self.up = np.append(balances, np.where(at_upper, problem.upper - solution.flow, np.inf)[lines]) / self.mw
        penalty = np.full(len(lines), np.inf) if problem.penalty is None else problem.penalty[lines]
        self.penalty = np.append(balances + np.inf, penalty) / self.price
        for room in (self.down, self.up):  # which only a limit that is passed at its penalty has less than none of
            room[(room < 0) & (self.penalty == np.inf)] = 0.0

    def _scaled(self, segments: Segments) -> Segments:
        """In the program's units, in which an unlimited curve has no end."""
        lower, upper = (
            np.where(np.abs(ends) > UNLIMITED_MW / 2, np.copysign(np.inf, ends), ends / self.mw)
            for ends in (segments.lower, segments.upper)
        )
        price, slope = segments.price / self.price, segments.slope * self.mw / self.price
        return replace(segments, lower=lower, upper=upper, price=price, slope=slope)

    def solve(self) -> str:
        status = scip.optimise(self.model, _NODE_ENTRIES // (self.rows.size + 1000))
        if status == "timelimit":
            deadline.mark_timed_out()
        return status

    def build(self) -> Any:
        self.model = model = scip.new_model()
        rivals, count = self.rivals, len(self.rivals)
        self._forgone: list[Expression] = []

        fall, rise = self.x - rivals.lower, rivals.upper - self.x
        self.moves = [model.addVar(lb=None) for _ in range(count + len(self.injection))]
        self.duals = [
            self._limit(_dot(row, self.moves) + self.less_load, down, up, penalty)
            for row, down, up, penalty in zip(self.rows, self.down, self.up, self.penalty, strict=True)
        ]
        self._forgone.append(self.less_load * self.duals[0])
        buses = np.concatenate([rivals.bus, self.firm.market.units.bus])
        _, first, place = np.unique(buses, return_index=True, return_inverse=True)
        at_bus = [self._equal_to(_dot(self.rows[:, column], self.duals)) for column in first]
        prices = [at_bus[index] for index in place]
        for index, (marginal, slope) in enumerate(zip(rivals.marginal(self.x), rivals.slope, strict=True)):
            deadline.check()
            move = self.moves[index]
            model.addCons(marginal + slope * move - prices[index] == self._limit(move, fall[index], rise[index]))
            self._forgone.append(marginal * move + self._square(move, slope))

        own_prices = prices[count:]
        own = [move + at for move, at in zip(self.moves[count:], self.injection, strict=True)]
        # Revenue on what is not forced.
        revenue = self._equal_to(_dot(self.injection - self.forced, own_prices) - quicksum(self._forgone))
        if self.reach:
            self._keep_within(self.reach, own, own_prices, revenue)
        settled = _dot(self.forced - self.firm.contracted / self.mw, own_prices)
        model.setObjective(revenue + settled - self._cost(own), "maximize")
        return model

    def could_run_both_ways(self) -> bool:
        """Whether some strategy makes a lossy link burn power. The operator then departs from this program."""
        if not self.two_way.size:
            return False
        model, burnt = self.build(), []
        for ways in self.two_way.T.tolist():
            burnt.append(model.addVar())
            for way in ways:
                model.addCons(burnt[-1] <= self.x[way] + self.moves[way])
        model.setObjective(quicksum(burnt), "maximize")
        model.setObjlimit(10 * _AT_BOUND)
        model.setParam("limits/solutions", 1)
        return self.solve() != "infeasible"

    def best_point(self) -> tuple[Floats, Floats]:
        count = len(self.rivals)
        moves, duals = (np.array([self.model.getVal(term) for term in terms]) for terms in (self.moves, self.duals))
        prices = self._clear_of_ties(moves, duals) @ self.rows[:, count:]
        return (self.injection + moves[count:]) * self.mw, prices * self.price

    def _equal_to(self, expression: Expression) -> Expression:
        variable = self.model.addVar(lb=None)
        self.model.addCons(variable == expression)
        return variable

    def _either_zero(self, slack: Expression, most: float) -> Expression:
        """Require `slack >= 0`, and return a new non-negative variable that is zero unless the slack is."""
        gap, other = self.model.addVar(ub=most if most < np.inf else None), self.model.addVar()
        self.model.addCons(gap == slack)
        self.model.addConsSOS1([gap, other])
        return other

    def _limit(self, move: Expression, down: float, up: float, penalty: float = np.inf) -> Expression:
        """Keep `-down <= move <= up`, unless at the penalty, and return that limit's dual."""
        if down + up == 0 and penalty == np.inf:
            self.model.addCons(move == 0)
            return self.model.addVar(lb=None)
        dual = 0.0
        for sign, slack in ((1.0, down), (-1.0, up)):
            if slack < np.inf:
                past = self.model.addVar() if penalty < np.inf else 0.0
                side = self._either_zero(slack + sign * move + past, down + up if penalty == np.inf else np.inf)
                if penalty < np.inf:
                    self.model.addCons(past == self._either_zero(penalty - side, penalty))
                    self._forgone.append(penalty * past)
                self._forgone.append(slack * side)
                dual += sign * side
        return self._equal_to(dual)

    def _square(self, variable: Expression, weight: float) -> Expression:
        if weight == 0:
            return 0.0
        above = self.model.addVar()
        self.model.addCons(weight * variable * variable <= above)
        return above

    def _fill(self, segments: Segments, own: list[Expression], forced: Floats) -> list[Expression]:
        """Variables for the segments that add up to each unit's injection."""
        bounds = zip(segments.lower, segments.upper, strict=True)
        x = [self.model.addVar(lb=lower, ub=upper) for lower, upper in bounds]
        for unit, injection in enumerate(own):
            self.model.addCons(injection == forced[unit] + _dot(1.0 * (segments.unit == unit), x))
        return x

    def _cost(self, own: list[Expression]) -> Expression:
        """The true cost; being convex, it needs no constraint to fill the segments in order."""
        segments, origins = self.costs, self.origins
        x = self._fill(segments, own, origins / self.mw)
        squares = [self._square(variable, slope / 2) for variable, slope in zip(x, segments.slope, strict=True)]
        at_origins = -float(self.firm.payoff(origins, np.zeros(len(origins)))) / (self.mw * self.price)
        return at_origins + _dot(segments.price, x) + quicksum(squares)

    def _keep_within(
        self, reach: tuple[Segments, Segments], own: list[Expression], prices: list[Expression], revenue: Expression
    ) -> None:
        """Nothing runs at a price under its lowest bid, and nothing is held back at a price over its highest.

        The same facts bound revenue on both sides, and without that the relaxation of a pivotal owner is unbounded.
        """
        least, most = [], []
        for sign, segments in zip((-1.0, 1.0), reach, strict=True):
            ends = segments.upper if sign > 0 else segments.lower
            for index, x in enumerate(self._fill(segments, own, self.forced)):
                end, price, slope = ends[index], segments.price[index], segments.slope[index]
                if np.isinf(price):  # it can be held back at any price
                    most.append(self.model.addVar(lb=None))
                    continue
                past = self._either_zero(sign * (end - x), segments.width[index]) if np.isfinite(end) else 0.0
                self.model.addCons(sign * (prices[segments.unit[index]] - price - slope * x) <= past)
                if end == 0:
                    least.append(price * x)
                elif np.isfinite(end):
                    least.append(abs(end) * past)
                    most.append(abs(end) * past + (price + slope * end) * x)
                else:
                    most.append(self.model.addVar(lb=None))
        self.model.addCons(revenue >= quicksum(least))
        self.model.addCons(revenue <= quicksum(most))

    def _clear_of_ties(self, moves: Floats, duals: Floats) -> Floats:
        """Shift the duals a little so that whatever is at a limit is there strictly, as far as that is possible."""
        rivals, rows = self.rivals, self.rows[:, : len(self.rivals)]
        x, flow = self.x + moves[: len(rivals)], self.rows @ moves
        sense = np.concatenate(
            [
                (x <= rivals.lower + _AT_BOUND) * 1.0 - (x >= rivals.upper - _AT_BOUND),
                (flow <= _AT_BOUND - self.down) * 1.0 - (flow >= self.up - _AT_BOUND),
            ]
        )
        pinned = np.concatenate([rivals.width <= 2 * _AT_BOUND, self.down + self.up <= 2 * _AT_BOUND])
        effect = np.vstack([-rows.T, np.eye(len(duals))])
        margin = _MARGIN * max(float(np.abs(duals @ self.rows).max()), 1.0)
        slack = (sense * np.concatenate([rivals.marginal(x) - duals @ rows, duals]) / margin).clip(0.0)
        at_limit, inside = np.flatnonzero(sense), np.flatnonzero((sense == 0) & ~pinned)
        try:
            return duals + margin * _widest_shift(
                sense[at_limit, None] * effect[at_limit], slack[at_limit], effect[inside]
            )
        except Unsolved:
            return duals


def _widest_shift(effect: Floats, slack: Floats, fixed: Floats) -> Floats:
    """The small shift with `fixed @ shift = 0` that brings the most of `slack + effect @ shift` up to one."""
    count, size = effect.shape
    matrix = np.block([[effect, -effect, -np.eye(count)], [fixed, -fixed, np.zeros((len(fixed), count))]])
    zeros = np.zeros(len(fixed))
    answer = Simplex()(
        Program(
            cost=np.append(np.full(2 * size, 1e-3), -np.ones(count)),
            curvature=np.zeros(2 * size + count),
            lower=np.zeros(2 * size + count),
            upper=np.append(np.full(2 * size, np.inf), np.ones(count)),
            matrix=matrix,
            row_lower=np.append(-slack, zeros),
            row_upper=np.append(np.full(count, np.inf), zeros),
        )
    )
    return answer.x[:size] - answer.x[size : 2 * size]


def _dot(weights: Floats, terms: list[Expression]) -> Expression:
    return quicksum(weight * term for weight, term in zip(weights.tolist(), terms, strict=True) if weight)
