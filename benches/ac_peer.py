"""Checks and times Girante's AC solvers beside independent ones.

    pip install pandapower numba pypower matpowercaseframes
    python benches/ac_peer.py time CASES     # what `cargo bench -- ac-peer` calls
    python benches/ac_peer.py write CASES    # rewrites the references in tests/references

CASES is a folder with MATPOWER's case files.
"""

import csv
import json
import random
import sys
import time
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandapower
from matpowercaseframes import CaseFrames
from pandapower.converter.pypower import from_ppc
from pypower.api import ppoption, runopf, runpf

ROOT = Path(__file__).resolve().parent.parent
QUIET = ppoption(VERBOSE=0, OUT_ALL=0, PF_TOL=1e-10)
Case = dict[str, Any]


def read_case(path: Path) -> Case:
    frames = CaseFrames(str(path))
    tables = {name: getattr(frames, name).to_numpy(float) for name in ("bus", "gen", "branch")}
    return {"version": "2", "baseMVA": float(frames.baseMVA), **tables}


def rows(system: str, table: str) -> list[dict[str, str]]:
    with (ROOT / "data" / system / f"{table}.csv").open() as file:
        return list(csv.DictReader(file))


def shedding_case(system: str, outages: list[str]) -> Case:
    """Every load is a generator that draws power at its own power factor, and earns 1 for each MW."""

    def numbers(row: dict[str, str], columns: str) -> list[float]:
        return [float(row[column] or 0) for column in columns.split()]

    def generator(bus: float, mw: list[float], mvar: list[float], start: list[float]) -> list[float]:
        return [bus, *start, mvar[1], mvar[0], 1, 100, 1, mw[1], mw[0], *[0.0] * 11]

    buses, generators, loads, branches = [], [], [], []
    for row in rows(system, "units"):
        bus, capacity, *reactive = numbers(row, "bus capacity_mw q_min_mvar q_max_mvar")
        if row["id"] not in outages:
            generators.append(generator(bus, [0, capacity], reactive, [capacity / 2, 0]))
    slack = generators[-1][0]
    for row in rows(system, "buses"):
        bus, mw, mvar, shunt, low, high = numbers(row, "id load_mw load_mvar shunt_mvar v_min_pu v_max_pu")
        buses.append([bus, 3 if bus == slack else 1, 0, 0, 0, shunt, 1, 1, 0, 230, 1, high, low])
        if row["condenser_max_mvar"]:
            generators.append(generator(bus, [0, 0], numbers(row, "condenser_min_mvar condenser_max_mvar"), [0, 0]))
        if mw > 0:
            loads.append(generator(bus, [-mw, 0], [-mvar, 0], [-mw, -mvar]))
    for row in rows(system, "branches"):
        *line, tap = numbers(row, "from_bus to_bus r_pu x_pu b_pu short_term_rating_mw tap")
        if row["id"] not in outages:
            branches.append([*line, 0, 0, 0 if tap == 1 else tap, 0, 1, -360, 360])
    costs = [[2, 0, 0, 2, 0, 0]] * len(generators) + [[2, 0, 0, 2, 1, 0]] * len(loads)
    tables = {"bus": buses, "gen": generators + loads, "branch": branches, "gencost": costs}
    return {"version": "2", "baseMVA": 100.0, **{name: np.array(table, float) for name, table in tables.items()}}


def write(cases: Path) -> None:
    folder = ROOT / "tests" / "references"
    lines = ["case,bus,voltage_pu,angle_deg"]
    for name in ("case9", "case14", "case24_ieee_rts", "case39", "case118", "case300", "case_ACTIVSg2000"):
        solved, converged = runpf(read_case(cases / f"{name}.m"), QUIET)
        assert converged, name
        buses = solved["bus"]
        origin = buses[buses[:, 1] == 3][0, 8]
        for bus in buses[:: 1 + len(buses) // 40]:
            lines.append(f"{name},{bus[0]:.0f},{bus[7]:.8f},{bus[8] - origin:.6f}")
    (folder / "power_flows.csv").write_text("\n".join(lines) + "\n")

    lines, draws = ["system,outages,curtailment_mw"], random.Random(1)
    for system in ("rts79", "mrts") * 40:
        outages = [row["id"] for row in rows(system, "units") if draws.random() < 0.13]
        outages += [row["id"] for row in rows(system, "branches") if draws.random() < 0.02]
        case = shedding_case(system, outages)
        solved = runopf(case, QUIET)
        if solved["success"]:
            lines.append(f"{system},{' '.join(outages)},{solved['f'] - case['gen'][:, 9].sum():.3f}")
    (folder / "curtailments.csv").write_text("\n".join(lines) + "\n")


def best_seconds(job: Callable[[int], object], rounds: int) -> float:
    def once(number: int) -> float:
        began = time.perf_counter()
        job(number)
        return time.perf_counter() - began

    return min(once(number) for number in range(rounds))


def warm_power_flow(path: Path) -> float:
    """From the last solution, with the load moved by 2 %."""
    net = from_ppc(read_case(path), f_hz=60)
    pandapower.runpp(net)

    def solve(number: int) -> None:
        net.load["scaling"] = net.gen["scaling"] = 1.0 - 0.02 * (number % 2)
        pandapower.runpp(net, init="results")

    return best_seconds(solve, 20)


def optimal_power_flow() -> float:
    net = from_ppc(shedding_case("rts79", ["G18_1", "G21_1"]), f_hz=60)
    return best_seconds(lambda _: pandapower.runopp(net), 4)


def main() -> None:
    warnings.simplefilter("ignore")
    command, cases = sys.argv[1], Path(sys.argv[2])
    if command == "write":
        return write(cases)
    seconds = {
        name: warm_power_flow(cases / f"{name}.m") for name in ("case24_ieee_rts", "case118", "case_ACTIVSg2000")
    }
    print(json.dumps({**seconds, "optimal": optimal_power_flow()}))


if __name__ == "__main__":
    main()
