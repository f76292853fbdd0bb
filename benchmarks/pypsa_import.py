"""Has PyPSA export and solve seeded random days, and checks that gridclear reads and clears them to the same answer."""

import argparse
import logging
import tempfile
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pypsa

import gridclear
from benchmarks.timing import print_header, print_row
from gridclear.formats import Options, read_files
from gridclear.formats.paths import files_at

COST_TOLERANCE = 1e-6  # relative
PRICE_TOLERANCE = 0.01
STEP_MW = 0.01


def random_day(seed: int) -> pypsa.Network:
    """Every bus can buy and sell at some price, so a day is feasible and wasting energy never pays."""
    rng = np.random.default_rng(seed)
    net, count = pypsa.Network(), int(rng.integers(2, 9))
    net.set_snapshots(pd.date_range("2030-03-01", periods=count, freq="30min"))
    hours = rng.choice([0.5, 1, 3], count) if seed % 2 else np.ones(count)
    for kind in ("objective", "stores", "generators"):
        net.snapshot_weightings[kind] = hours * rng.choice([1, 1, 1, 2])

    def draw(low: float, high: float) -> Any:
        """One value, or a series."""
        return rng.uniform(low, high, count if rng.random() < 0.5 else None)

    def some(**attributes: Any) -> dict[str, Any]:
        return {name: value for name, value in attributes.items() if rng.random() < 0.4}

    def gaps(low: float, high: float) -> Any:
        return np.where(rng.random(count) < 0.4, rng.uniform(low, high, count), np.nan)

    buses = [f"b{at}" for at in range(rng.integers(3, 6))]
    net.add("Bus", buses, v_nom=110)
    for at, bus in enumerate(buses):
        line = {"x": rng.uniform(5, 20), "r": 1, "s_nom": rng.uniform(20, 80)}
        net.add("Line", bus, bus0=bus, bus1=buses[at - 1], **line, **some(s_max_pu=draw(0.5, 1)))
        net.add("Load", bus, bus=bus, p_set=rng.uniform(20, 120, count))
        net.add("Generator", f"import {at}", bus=bus, p_nom=900, marginal_cost=rng.uniform(150, 200))
        net.add("Generator", f"export {at}", bus=bus, p_nom=900, sign=-1, marginal_cost=-rng.uniform(1, 3))
        net.add("Generator", f"wind {at}", bus=bus, p_nom=rng.uniform(20, 150), p_max_pu=rng.uniform(0, 1, count))
        limits = some(
            p_min_pu=draw(0, 0.1),
            p_max_pu=draw(0.7, 1),
            ramp_limit_up=draw(0.15, 0.3),
            ramp_limit_down=gaps(0.1, 0.3),
            p_init=rng.uniform(10, 50),
            e_sum_max=50 * net.snapshot_weightings.generators.sum(),
        )
        slope = some(marginal_cost_quadratic=draw(0.01, 0.1)) if seed % 4 == 0 else {}
        net.add("Generator", bus, bus=bus, p_nom=100, marginal_cost=draw(10, 90), **limits, **slope)
    net.add("Transformer", "b0", bus0="b0", bus1="b2", x=0.1, r=0.01, s_nom=40, **some(s_max_pu=draw(0.5, 1)))
    net.add("Link", "cable", bus0="b1", bus1="b0", p_nom=20, p_max_pu=draw(0.2, 1), p_min_pu=draw(-1, 0))
    net.add("Generator", "heat", bus="b1", p_nom=30, marginal_cost=rng.uniform(40, 80), p_set=gaps(5, 25))
    mill = some(ramp_limit_up=0.2, ramp_limit_down=0.4, p_init=10, p_max_pu=draw(0.5, 1))
    net.add("Generator", "mill", bus="b2", p_nom=30, sign=-rng.uniform(0.5, 2), marginal_cost=draw(-90, -30), **mill)
    for at, bus in enumerate(rng.choice(buses, 2)):
        unit = some(
            efficiency_store=rng.uniform(0.7, 1),
            efficiency_dispatch=rng.uniform(0.7, 1),
            standing_loss=rng.uniform(0, 0.1),
            inflow=draw(0, 30),
            cyclic_state_of_charge=True,
            state_of_charge_initial=rng.choice([25, 60]),
            state_of_charge_set=gaps(28, 32) if seed % 3 == 0 else np.nan,
            marginal_cost=rng.uniform(0, 8),
            p_min_pu=draw(-1, -0.8),
            p_max_pu=draw(0.8, 1),
        )
        net.add("StorageUnit", f"b{at}", bus=bus, p_nom=30, max_hours=2, **unit)
    store = some(
        e_min_pu=draw(0, 0.1),
        e_max_pu=draw(0.8, 1),
        e_cyclic=True,
        e_initial=rng.uniform(0, 50),
        standing_loss=rng.uniform(0, 0.05),
        marginal_cost=rng.uniform(0, 5),
    )
    net.add("Bus", "cavern")
    net.add("Store", "cavern", bus="cavern", e_nom=80, **store)
    net.add("Link", "charger", bus0="b0", bus1="cavern", p_nom=40, efficiency=rng.uniform(0.7, 1))
    net.add("Link", "discharger", bus0="cavern", bus1="b1", p_nom=25, efficiency=rng.uniform(0.7, 1))
    return net


def committed_day(seed: int) -> pypsa.Network:
    """A day with committable generators, within what the import reads with no warning."""
    rng = np.random.default_rng(seed)
    net, count = pypsa.Network(), int(rng.integers(4, 11))
    net.set_snapshots(range(count))
    net.snapshot_weightings.loc[:, :] = rng.choice([1, 1, 0.5, 3, 1 / 12])
    if seed % 4 == 0:
        net.snapshot_weightings.loc[:, :] = rng.uniform(1, 1.2, (count, 1))
    net.add("Bus", ["a", "b"])
    net.add("Line", "ab", bus0="a", bus1="b", x=1, r=0.1, s_nom=120)
    net.add("Load", "town", bus="b", p_set=rng.uniform(20, 330, count))
    net.add("Generator", "import", bus="b", p_nom=900, marginal_cost=150)
    net.add("Generator", "export", bus="a", p_nom=900, sign=-1, marginal_cost=20)
    for at in range(4):
        least, ramp = rng.uniform(0.3, 0.5), rng.uniform(0.25, 0.4)
        start_up, shut_down = least + rng.uniform(0, ramp, 2)
        before = {"up_time_before": 0, "down_time_before": rng.integers(3)}
        groups = [
            {"start_up_cost": rng.uniform(0, 2000)},
            {"shut_down_cost": rng.uniform(0, 800)},
            {"stand_by_cost": rng.uniform(0, 500, count if at else None)},
            {"min_up_time": rng.integers(5)},
            {"min_down_time": rng.integers(5)},
            {"ramp_limit_start_up": start_up} | ({"ramp_limit_up": ramp} if at % 2 else {}),
            {"ramp_limit_shut_down": shut_down} | ({"ramp_limit_down": ramp} if at < 2 else {}),
            {"p_max_pu": np.where(rng.random(count) < 0.1, 0, rng.uniform(0.8, 1, count))},
            {"sign": 1 + 0.5 * (at == 3)},
            before if rng.random() < 0.7 else {"up_time_before": rng.integers(1, 4), "p_init": rng.uniform(50, 80)},
        ]
        given = {name: value for group in groups if rng.random() < 0.6 for name, value in group.items()}
        unit = {"p_nom": 100, "p_min_pu": least, "marginal_cost": rng.uniform(10, 90), "committable": True}
        net.add("Generator", f"unit {at}", bus="ab"[at % 2], **unit, **given)
    return net


def solve(net: pypsa.Network) -> float:
    """The objective, which is infinite if there is no dispatch."""
    options = {"time_limit": 20, "mip_rel_gap": 0}
    status, _ = net.optimize(log_to_console=False, include_objective_constant=False, solver_options=options)
    return net.objective if status == "ok" else np.inf


def imported(net: pypsa.Network) -> dict[str, Any]:
    with tempfile.TemporaryDirectory() as name:
        net.export_to_csv_folder(folder := Path(name, "day"))
        net.export_to_netcdf(file := Path(name, "day.nc"))
        one, other = (read_files(files_at(path), options=Options(periods="all"))["market"] for path in (folder, file))
    if one != other:
        raise AssertionError("The folder and the netCDF file give different markets")
    return one


def cost_slopes(seed: int, bus: str, period: int, cost: float) -> list[float]:
    """Where a price is not unique, any value between these is right."""
    slopes = []
    for step in (-STEP_MW, STEP_MW):
        net = random_day(seed)
        net.add("Load", "step", bus=bus, p_set=step * (np.arange(len(net.snapshots)) == period))
        slopes.append((solve(net) - cost) / step / net.snapshot_weightings.objective.iloc[period])
    return slopes


def errors(seed: int) -> tuple[float, float] | None:
    """The relative error in cost, and the largest in a price. None if PyPSA finds no dispatch."""
    market = imported(net := random_day(seed))
    if (cost := solve(net)) == np.inf:
        return None
    result = gridclear.clear(market).to_dict()
    prices = pd.DataFrame({bus["id"]: bus["series"]["price"] for bus in result["buses"]}, dtype=float)
    gaps = (prices - net.buses_t.marginal_price.reset_index(drop=True)).abs().stack()
    for period, bus in gaps.index[gaps > PRICE_TOLERANCE]:
        low, high = cost_slopes(seed, bus, period, cost)
        gaps[period, bus] = max(low - prices[bus][period], prices[bus][period] - high, 0)
    return cost_error(result, cost), gaps.max()


def committed_errors(seed: int) -> tuple[float] | None:
    """The same for the cost alone, since PyPSA gives no prices where units can be off."""
    market = imported(net := committed_day(seed))
    if (cost := solve(net)) == np.inf:
        return None
    return (cost_error(gridclear.clear(market | {"rules": {"gap": 0}}).to_dict(), cost),)


def cost_error(result: dict[str, Any], cost: float) -> float:
    ours: float = result["totals"]["cost"] - sum(bid["benefit"] for bid in result["bids"])
    return abs(ours - cost) / max(abs(cost), 1)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--days", type=int, default=40)
    logging.disable(logging.WARNING)
    warnings.simplefilter("ignore")
    missed = []
    for title, errors_of, columns in (
        ("Random days", errors, ("Error in cost", "Largest error in a price")),
        ("Days with commitment", committed_errors, ("Error in cost",)),
    ):
        print_header(f"{title} against PyPSA {pypsa.__version__}", "Seed", *columns)
        for seed in range(parser.parse_args().days):
            if (found := errors_of(seed)) is None:
                print_row(str(seed), "PyPSA has no answer", *[""] * (len(columns) - 1))
                continue
            print_row(str(seed), *(f"{error:.0e}" for error in found))
            if any(error > most for error, most in zip(found, (COST_TOLERANCE, PRICE_TOLERANCE), strict=False)):
                missed.append(f"- Missed: {title.lower()}, seed {seed}")
    print("", *missed or ["All agree."], sep="\n")
    return 1 if missed else 0


if __name__ == "__main__":
    raise SystemExit(main())
