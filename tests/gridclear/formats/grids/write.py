"""Has each tool write a small network of ours, and records that tool's own solution beside it.

python write.py pandapower pypsa pypsa-days    in the benchmarks' environment, with the project's root on PYTHONPATH
python write.py psse                           where VeraGridEngine is installed, which writes RAW files
"""

import json
import re
import shutil
import sys
import tempfile
from importlib.metadata import version
from pathlib import Path

HERE = Path(__file__).parent


def pandapower():
    import pandapower as pp

    net = pp.create_empty_network(sn_mva=50)
    for index, kv in ((0, 110), (3, 110), (5, 110), (6, 110), (8, 20), (9, 110)):
        pp.create_bus(net, kv, index=index, in_service=index != 9)
    for start, end, km, parallel in ((0, 3, 10, 1), (3, 5, 22, 2), (0, 5, 12, 1), (0, 5, 5, 1)):
        pp.create_line_from_parameters(
            net, start, end, km, 0.1, 0.4, 10, 0.4, max_loading_percent=80, parallel=parallel, df=0.9
        )
    pp.create_switch(net, 0, 3, "l", closed=False)
    pp.create_switch(net, 5, 6, "b")
    pp.create_impedance(net, 3, 6, 0.01, 0.08, 60)
    for high, side, position in ((6, "hv", 2), (3, "lv", -3)):
        tap = {"tap_side": side, "tap_neutral": 0, "tap_pos": position, "tap_step_percent": 1.5}
        pp.create_transformer_from_parameters(
            net, high, 8, 40, 115, 20, 0.3, 16, 30, 2, max_loading_percent=45, tap_changer_type="Ratio", **tap
        )
    pp.create_bus(net, 10, index=12)
    ratings, tests = (110, 21, 10, 30, 20, 10), (12, 9, 14, 0.3, 0.3, 0.3, 0, 0)
    tap = {"tap_side": "mv", "tap_neutral": 0, "tap_pos": 2, "tap_step_percent": 1.25, "tap_changer_type": "Ratio"}
    pp.create_transformer3w_from_parameters(net, 5, 8, 12, *ratings, *tests, max_loading_percent=70, **tap)
    pp.create_dcline(net, 0, 8, 4, 2, 0, 1, 1, max_p_mw=6)
    pp.create_ext_grid(net, 0, min_p_mw=0, max_p_mw=200)
    pp.create_gen(net, 3, 10, min_p_mw=5, max_p_mw=80, controllable=True)
    pp.create_gen(net, 5, 7, min_p_mw=0, max_p_mw=80, controllable=False)
    pp.create_sgen(net, 8, 5, scaling=0.5, controllable=False)
    pp.create_sgen(net, 8, 5, controllable=True, min_p_mw=0, max_p_mw=30)
    pp.create_load(net, 8, 50, scaling=0.9, controllable=False)
    pp.create_load(net, 5, 100, controllable=False)
    pp.create_load(net, 5, 70, in_service=False, controllable=False)
    pp.create_load(net, 9, 11, controllable=False)
    pp.create_load(net, 3, 0, controllable=True, min_p_mw=0, max_p_mw=12)
    pp.create_load(net, 12, 6, controllable=False)
    pp.create_shunt(net, 5, 3, p_mw=0.5, step=2, max_step=2)
    pp.create_ward(net, 3, 2, 0, 1, 0)
    pp.create_poly_cost(net, 0, "ext_grid", 10, cp2_eur_per_mw2=0.01, cp0_eur=30)
    pp.create_poly_cost(net, 0, "gen", 25, cp2_eur_per_mw2=0.05)
    pp.create_poly_cost(net, 1, "sgen", 70, cp2_eur_per_mw2=0.1)
    pp.create_poly_cost(net, 4, "load", -55)
    pp.to_json(net, str(HERE / "pandapower.json"))
    pp.rundcopp(net)
    return {
        "tool": f"pandapower {version('pandapower')}, rundcopp",
        "cost": net.res_cost,
        "prices": {str(bus): price for bus, price in net.res_bus.lam_p.drop(9).items()},
        "flows": {f"line{line}": mw for line, mw in net.res_line.p_from_mw.items()},
    }


def pypsa():
    import pypsa

    net = pypsa.Network()
    net.set_snapshots(["morning", "evening"])
    for bus, kv in (("North", 380), ("Port", 380), ("City", 380), ("Old Town", 110)):
        net.add("Bus", bus, v_nom=kv)
    net.add("Line", "1", bus0="North", bus1="Port", x=20, r=1, s_nom=400)
    net.add("Line", "2", bus0="Port", bus1="City", x=35, r=1, s_nom=400)
    net.add("Line", "3", bus0="North", bus1="City", x=25, r=1, s_nom=200, s_max_pu=0.7)
    net.add("Line", "spare", bus0="North", bus1="City", x=5, r=1, s_nom=900, active=False)
    net.add("Transformer", "1", bus0="City", bus1="Old Town", x=0.1, r=0.01, s_nom=150, tap_ratio=1.05)
    net.add("Transformer", "2", bus0="Port", bus1="Old Town", x=0.15, r=0.01, s_nom=120)
    net.add("Link", "cable", bus0="North", bus1="City", p_nom=20, efficiency=0.95)
    net.add("Link", "border", bus0="Old Town", bus1="Port", p_nom=10, p_min_pu=-0.5)
    net.add("Generator", "wind", bus="North", p_nom=200, p_max_pu=[0.4, 0.9])
    net.add("Generator", "coal", bus="North", p_nom=300, p_max_pu=0.9, marginal_cost=10, marginal_cost_quadratic=0.01)
    net.add("Generator", "gas", bus="Port", p_nom=300, p_min_pu=0.1, marginal_cost=40)
    net.add("Generator", "peaker", bus="City", p_nom=250, marginal_cost=95)
    net.add("Generator", "heat", bus="Port", p_nom=15, sign=-1, marginal_cost=-60)
    net.add("Load", "City", bus="City", p_set=[220, 100])
    net.add("Load", "gas", bus="Old Town", p_set=90)
    shutil.rmtree(HERE / "pypsa", ignore_errors=True)
    net.export_to_csv_folder(HERE / "pypsa")
    (HERE / "pypsa" / "crs.json").unlink(missing_ok=True)
    net.remove("Line", "spare")  # PyPSA 1.2 keeps an inactive line in its loops, which holds both ends at one angle
    net.optimize(snapshots=["morning"], log_to_console=False)
    return {
        "tool": f"PyPSA {version('pypsa')}, optimize",
        "cost": net.objective,
        "prices": net.buses_t.marginal_price.loc["morning"].to_dict(),
        "flows": net.lines_t.p0.loc["morning"].to_dict(),
    }


def pypsa_days():
    """Random days with storage and ramps. Each has its files beside its solution, and the first is netCDF too."""
    from benchmarks.pypsa_import import random_day, solve

    days = {}
    for seed in (1, 2, 3, 4):
        net = random_day(seed)
        if not days:
            net.export_to_netcdf(HERE / "pypsa-day.nc")
        with tempfile.TemporaryDirectory() as folder:
            net.export_to_csv_folder(folder)
            files = {path.name: path.read_text() for path in sorted(Path(folder).glob("*.csv"))}
        cost = solve(net)
        prices = net.buses_t.marginal_price.drop(columns="cavern")  # where an idle store leaves the price open
        days[seed] = {"files": files, "cost": cost, "prices": prices.round(6).to_dict("list")}
    return {"tool": f"PyPSA {version('pypsa')}, optimize", "days": days}


def psse():
    import VeraGridEngine as vg
    from VeraGridEngine.IO.raw.raw_parser_writer import write_raw
    from VeraGridEngine.IO.raw.veragrid_to_raw import veragrid_to_raw

    grid = vg.MultiCircuit()
    buses = [
        vg.Bus(name=f"B{n}", code=str(n), Vnom=kv, is_slack=n == 1) for n, kv in enumerate((230, 230, 230, 115), 1)
    ]
    for bus in buses:
        grid.add_bus(bus)
    for start, end, x, rate in ((0, 1, 0.05, 400), (1, 2, 0.08, 400), (0, 2, 0.06, 140)):
        grid.add_line(vg.Line(buses[start], buses[end], r=0, x=x, b=0, rate=rate, cost=1e5))
    for start, x in ((2, 0.1), (1, 0.15)):
        grid.add_transformer2w(vg.Transformer2W(buses[start], buses[3], HV=230, LV=115, r=0, x=x, rate=150))
    for at, most, cost in ((0, 350, 10), (1, 300, 40), (2, 100, 95)):
        grid.add_generator(buses[at], vg.Generator(Pmin=0, Pmax=most, Cost=cost, Cost0=0, Cost2=0))
    for at, mw, is_on in ((2, 220, True), (3, 90, True), (3, 55, False)):
        grid.add_load(buses[at], vg.Load(P=mw, Cost=1e4, active=is_on))
    for revision in (33, 35):
        path = HERE / f"psse{revision}.raw"
        write_raw(str(path), veragrid_to_raw(grid, revision, vg.Logger()), revision)
        titled = r"\1Four buses\nwith one congested line\n"  # in place of the tool's stock title
        path.write_text(re.sub(r"(VeraGrid\n).*\n.*\n", titled, path.read_text(), count=1))
    result = vg.linear_opf(grid)
    return {
        "tool": f"VeraGrid {version('VeraGridEngine')}, linear_opf",
        "cost": float(result.generator_power @ [10, 40, 95]),
        "prices": {str(bus): price for bus, price in enumerate(result.bus_shadow_prices.tolist(), 1)},
        "flows": dict(zip(("1-2", "2-3", "1-3"), result.Sf.real.tolist(), strict=False)),
    }


if __name__ == "__main__":
    for name in sys.argv[1:]:
        solution = {"pandapower": pandapower, "pypsa": pypsa, "pypsa-days": pypsa_days, "psse": psse}[name]()
        (HERE / f"{name}-solution.json").write_text(json.dumps(solution, indent=2) + "\n")
