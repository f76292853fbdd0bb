"""A PGLib case as a day with ramps and stores, and the peers that solve it: PyPSA, and HiGHS on the angle form."""

import math
import time
from collections.abc import Iterator, Sequence
from typing import Any

import highspy
import numpy as np
from scipy import sparse

from benchmarks.cases import market_json, validated
from gridclear.studies.conversion.horizon import to_horizon

DAY = [0.64, 0.6, 0.58, 0.56, 0.56, 0.58, 0.64, 0.76, 0.87, 0.95, 0.99, 1, 0.99, 1, 1, 0.97, 0.96, 0.96, 0.93, 0.92]
DAY += [0.92, 0.93, 0.87, 0.72]
RAMP, STORE_SHARE, STORE_HOURS, EFFICIENCY = 0.1, 0.01, 4, 0.9


def over_hours(market: dict[str, Any], factors: Sequence[float]) -> dict[str, Any]:
    """Every load follows the factors."""
    return market | {
        "periods": [{"id": str(hour + 1)} for hour in range(len(factors))],
        "profiles": [{"id": "load", "factors": list(factors)}],
        "loads": [load | {"profile": "load"} for load in market["loads"]],
    }


def coupled_market(case: str, factors: Sequence[float] = DAY, *, cyclic: bool = True) -> dict[str, Any]:
    """Units run from 0 MW and ramp a tenth an hour. The five largest loads each have a store. Lines shift no phase."""
    market = market_json(case)
    for line in market["network"]["lines"]:
        for field in ("phase_shift", "min_angle", "max_angle"):
            line.pop(field, None)
    for offer in market["offers"]:
        offer.update(min_mw=0, fixed_cost=0, ramp_up=RAMP * offer["max_mw"], ramp_down=RAMP * offer["max_mw"])
    mw = STORE_SHARE * sum(load["mw"] for load in market["loads"])
    store = {"max_mw": mw, "max_mwh": STORE_HOURS * mw, "cyclic": cyclic}
    store |= {"charge_efficiency": EFFICIENCY, "discharge_efficiency": EFFICIENCY}
    largest = sorted(market["loads"], key=lambda load: -load["mw"])[:5]
    market["storage"] = [{"id": f"store {load['bus']}", "bus": load["bus"], **store} for load in largest]
    return over_hours(market, factors)


def by_pypsa(source: str, is_folder: bool) -> Iterator[tuple[float, float] | None]:
    """Seconds and cost from a loaded network, for `in_child`. The source is a PGLib case, or PyPSA's own folder."""
    import pypsa

    loaded: Any = pypsa.Network(source) if is_folder else _pypsa_day(source)
    yield None
    for _ in range(2):
        network, start = loaded.copy(), time.perf_counter()
        _, condition = network.optimize(solver_options={"threads": 1, "output_flag": False}, io_api="direct")
        yield time.perf_counter() - start, float(network.objective) if condition == "optimal" else math.nan


def _pypsa_day(case: str) -> Any:
    import pandas
    import pypsa

    horizon = to_horizon(validated(coupled_market(case)))
    market, stores = horizon.market(DAY.index(1)), horizon.stores
    grid, units, count = market.network, market.units, len(market.curves.unit)
    buses, on = np.array(grid.bus_ids), grid.in_service
    loaded: Any = pypsa.Network()
    loaded.set_snapshots(range(len(DAY)))
    loaded.add("Bus", buses)
    ends = {"bus0": buses[grid.from_bus[on]], "bus1": buses[grid.to_bus[on]]}
    reactance = (grid.reactance * grid.tap_ratio)[on] / grid.base_mva
    loaded.add("Line", np.array(grid.line_ids)[on], **ends, x=reactance, s_nom=grid.limit[on])
    demand = pandas.DataFrame(np.outer(DAY, units.max_mw[count:]), loaded.snapshots, list(units.ids[count:]))
    loaded.add("Load", demand.columns, bus=buses[units.bus[count:]], p_set=demand)
    offers = {"bus": buses[units.bus[:count]], "p_nom": units.max_mw[:count], "marginal_cost": market.curves.price}
    loaded.add("Generator", list(units.ids[:count]), **offers, ramp_limit_up=RAMP, ramp_limit_down=RAMP)
    loaded.add(
        "StorageUnit",
        list(stores.ids),
        bus=buses[stores.bus],
        p_nom=stores.max_mw[0],
        max_hours=STORE_HOURS,
        efficiency_store=EFFICIENCY,
        efficiency_dispatch=EFFICIENCY,
        cyclic_state_of_charge=True,
    )
    return loaded


def by_bare_highs(case: str) -> Iterator[tuple[float, float] | None]:
    """The same from arrays, with HiGHS's defaults on one thread. Each hour has outputs, angles and the stores."""
    horizon = to_horizon(validated(coupled_market(case)))
    market, stores = horizon.market(DAY.index(1)), horizon.stores
    grid, units, count, base = market.network, market.units, len(market.curves.unit), market.network.base_mva
    yield None
    for _ in range(2):
        start, buses, kept, on = time.perf_counter(), len(grid.bus_ids), len(stores.ids), grid.in_service
        at_bus, hours, one = sparse.eye_array(buses, format="csr"), sparse.eye_array(len(DAY)), sparse.eye_array(kept)
        incidence = at_bus[grid.from_bus[on]] - at_bus[grid.to_bus[on]]
        flow = sparse.diags_array(1 / (grid.reactance * grid.tap_ratio)[on]) @ incidence
        hourly = sparse.block_array(
            [
                [at_bus[units.bus[:count]].T, -incidence.T @ flow, at_bus[stores.bus].T, -at_bus[stores.bus].T, None],
                [None, flow, None, None, None],
                [None, None, one / EFFICIENCY, -one * EFFICIENCY, one],
            ]
        )
        rows, width = hourly.shape
        last_level = sparse.coo_array((-np.ones(kept), (np.arange(rows - kept, rows), np.arange(width - kept, width))))
        before = sparse.eye_array(len(DAY), k=-1) + sparse.eye_array(len(DAY), k=len(DAY) - 1)
        change = sparse.eye_array(len(DAY) - 1, len(DAY), k=1) - sparse.eye_array(len(DAY) - 1, len(DAY))
        ramps = sparse.kron(change, sparse.eye_array(count, width))
        matrix = sparse.vstack([sparse.kron(hours, hourly) + sparse.kron(before, last_level), ramps], format="csc")
        matrix.eliminate_zeros()

        demand, limit, none = (
            np.bincount(units.bus[count:], units.max_mw[count:], buses),
            grid.limit[on],
            np.zeros(kept),
        )
        ramp = np.tile(RAMP * units.max_mw[:count], len(DAY) - 1)
        row_bounds = (
            np.concatenate([*(np.concatenate([share * demand, side * limit, none]) for share in DAY), side * ramp])
            / base
            for side in (-1, 1)
        )
        angle = np.where(np.arange(buses) == grid.reference_bus, 0.0, np.inf)
        cost = np.concatenate([market.curves.price * base, np.zeros(width - count)])
        lower = np.concatenate([np.zeros(count), -angle, np.zeros(3 * kept)])
        upper = np.concatenate([units.max_mw[:count], angle, *[stores.max_mw[0]] * 2, stores.max_mwh[0]]) / base

        highs = highspy.Highs()  # type: ignore[no-untyped-call]
        highs.setOptionValue("output_flag", False)
        highs.setOptionValue("threads", 1)
        highs.passModel(
            *matrix.shape[::-1],
            matrix.nnz,
            int(highspy.MatrixFormat.kColwise),
            int(highspy.ObjSense.kMinimize),
            0.0,
            *(np.tile(each, len(DAY)) for each in (cost, lower, upper)),
            *row_bounds,
            matrix.indptr,
            matrix.indices,
            matrix.data,
            np.zeros(matrix.shape[1], np.int32),
        )
        highs.run()
        highs.getSolution()
        is_solved = highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
        yield time.perf_counter() - start, highs.getObjectiveValue() if is_solved else math.nan
