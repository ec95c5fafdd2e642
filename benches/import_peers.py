"""Imports seeded random networks of PyPSA and pandapower, and sets the results against those tools' own.

    pip install pypsa highspy pandapower
    python benches/import_peers.py target/release/girante [NETWORKS]

For PyPSA it compares the load that is lost in each hour with that of `optimize`. For pandapower it compares the AC
voltages with those of `runpp`. The networks use the optional fields of each tool.
"""

import json
import logging
import subprocess
import sys
import tempfile
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pandapower as pp
import pandas as pd
import pypsa

BUSES = 6
HOURS = 4


def girante(*arguments: object) -> Any:
    done = subprocess.run([sys.argv[1], *map(str, arguments), "--json"], capture_output=True, text=True, check=False)
    if done.returncode:
        raise RuntimeError(done.stderr)
    return json.loads(done.stdout)


def pypsa_network(random: np.random.Generator) -> Any:
    network = pypsa.Network()
    network.set_snapshots(pd.date_range("2030-01-01", periods=HOURS, freq="h"))

    def either(low: float, high: float) -> Any:
        """A constant or a series."""
        return random.uniform(low, high, HOURS) if random.random() < 0.5 else random.uniform(low, high)

    for bus in range(BUSES):
        network.add("Bus", f"bus {bus}", v_nom=380.0 if bus < BUSES - 1 else 110.0)
        network.add("Load", f"load {bus}", bus=f"bus {bus}", p_set=random.uniform(20, 200, HOURS))
    network.add("Load", "closed", bus="bus 0", p_set=500.0, active=False)
    for unit in range(5):
        place = f"bus {random.integers(BUSES)}"
        size = {"p_nom": random.uniform(100, 400), "p_max_pu": either(0.2, 1.0), "active": unit != 4}
        network.add("Generator", f"unit {unit}", bus=place, **size)
    for line, (first, second) in enumerate([(0, 1), (1, 2), (2, 3), (3, 4), (4, 0), (1, 3)]):
        kind = {"type": "Al/St 240/40 4-bundle 380.0", "length": random.uniform(1, 90), "num_parallel": 1 + line % 3}
        impedance = kind if random.random() < 0.5 else {"x": random.uniform(0.2, 20)}
        rating = {"s_nom": random.uniform(40, 200), "s_max_pu": either(0.5, 1.0)}
        network.add("Line", str(line), bus0=f"bus {first}", bus1=f"bus {second}", **impedance, **rating)
    last = f"bus {BUSES - 1}"
    network.add("Transformer", "0", bus0="bus 0", bus1=last, type="160 MVA 380/110 kV", tap_position=random.integers(5))
    taps = {"tap_ratio": random.uniform(0.9, 1.1), "tap_side": random.integers(2), "phase_shift": random.uniform(-1, 1)}
    network.add("Transformer", "1", bus0="bus 2", bus1=last, x=0.1, s_nom=random.uniform(50, 150), **taps)
    link = {"p_nom": random.uniform(10, 80), "efficiency": random.uniform(0.8, 1), "p_max_pu": either(0.3, 1.0)}
    network.add("Link", "cable", bus0="bus 1", bus1="bus 4", **link)
    network.add("Bus", "gas", carrier="gas")
    network.add("Generator", "well", bus="gas", p_nom=1e5, marginal_cost=0.0)
    network.add("Link", "turbine", bus0="gas", bus1="bus 3", p_nom=random.uniform(0, 200), efficiency=0.4)
    for bus in range(BUSES):
        load_mw = network.loads_t.p_set[f"load {bus}"]
        shed = {"carrier": "load", "p_nom": 200.0, "p_max_pu": load_mw / 200.0, "marginal_cost": 1.0}
        network.add("Generator", f"lost {bus}", bus=f"bus {bus}", **shed)
    return network


def pypsa_gap_mw(seed: int, folder: Path) -> tuple[float, float]:
    """The largest difference in an hour, and the most that PyPSA loses in one."""
    network = pypsa_network(np.random.default_rng(seed))
    network.export_to_csv_folder(folder / "source")
    girante("import", folder / "source", "--out", folder / "system")
    ours = [girante("state", folder / "system", "--hour", hour)["curtailment_mw"] for hour in range(HOURS)]
    network.optimize(log_to_console=False, include_objective_constant=False)
    theirs = network.generators_t.p.filter(like="lost").sum(axis=1)
    return float(np.abs(theirs - ours).max()), float(theirs.max())


def pandapower_network(random: np.random.Generator) -> Any:
    net = pp.create_empty_network(sn_mva=random.choice([1.0, 100.0]), f_hz=random.choice([50.0, 60.0]))
    high = [pp.create_bus(net, 110.0) for _ in range(BUSES)]
    middle, low, other = (pp.create_bus(net, kv) for kv in (20.0, 10.0, 20.0))
    pp.create_ext_grid(net, high[0], vm_pu=random.uniform(1.0, 1.03))
    for first, second in [(0, 1), (1, 2), (2, 3), (3, 0), (1, 3), (0, 2)]:
        circuits = {"parallel": int(random.integers(1, 3)), "df": random.uniform(0.7, 1)}
        pp.create_line(net, high[first], high[second], random.uniform(1, 30), "149-AL1/24-ST1A 110.0", **circuits)
    net.line["g_us_per_km"] = random.uniform(0, 0.5)
    for end in ("from_bus", "to_bus"):
        pp.create_switch(net, net.line.at[4, end], 4, "l", closed=False)
    pp.create_switch(net, high[3], high[4], "b", closed=True, z_ohm=random.uniform(0.1, 1))
    pp.create_impedance(net, high[2], high[5], rft_pu=0.01, xft_pu=random.uniform(0.02, 0.1), sn_mva=50)
    pp.create_transformer(net, high[1], other, "40 MVA 110/20 kV", tap_pos=int(random.integers(-3, 4)))
    net.trafo["tap_side"] = random.choice(["hv", "lv"])
    net.trafo["tap_step_degree"] = random.choice([0.0, 20.0])
    net.trafo["vn_lv_kv"] = random.uniform(20, 21)
    net.trafo["parallel"] = int(random.integers(1, 3))
    pp.create_transformer3w(net, high[4], middle, low, "63/25/38 MVA 110/20/10 kV", tap_pos=int(random.integers(-3, 4)))
    for bus in [*high[1:], middle, low, other]:
        pp.create_load(net, bus, random.uniform(1, 15), random.uniform(0, 4), scaling=random.uniform(0.5, 1.2))
    pp.create_load(net, high[1], 90.0, in_service=False)
    pp.create_motor(net, low, random.uniform(0.5, 3), 0.85, efficiency_percent=92, loading_percent=70)
    pp.create_ward(net, high[2], random.uniform(1, 5), 1.0, random.uniform(0, 2), 0.5)
    pp.create_shunt(net, high[3], -random.uniform(0, 4), p_mw=0.1, step=2, max_step=2, vn_kv=115.0)
    return net


def pandapower_gap_pu(seed: int, folder: Path) -> float:
    """The largest difference of a bus's voltage, as a phasor."""
    net = pandapower_network(np.random.default_rng(seed))
    pp.to_json(net, str(folder / "source.json"))
    girante("import", folder / "source.json", "--out", folder / "system")
    buses = girante("powerflow", folder / "system", "--set", "network.model=ac")["buses"][: len(net.bus)]
    ours = np.array([bus["voltage_pu"] * np.exp(1j * np.radians(bus["angle_deg"])) for bus in buses])
    pp.runpp(net, init="dc", numba=False)
    return float(np.abs(net.res_bus.vm_pu * np.exp(1j * np.radians(net.res_bus.va_degree)) - ours).max())


def main() -> None:
    warnings.simplefilter("ignore")
    logging.disable(logging.CRITICAL)
    seeds = range(int(sys.argv[2]) if len(sys.argv) > 2 else 20)
    lost, voltages = [], []
    for seed in seeds:
        with tempfile.TemporaryDirectory() as first, tempfile.TemporaryDirectory() as second:
            lost.append(pypsa_gap_mw(seed, Path(first)))
            voltages.append(pandapower_gap_pu(seed, Path(second)))
    gap_mw, losing = max(gap for gap, _ in lost), sum(most > 0.1 for _, most in lost)
    print(f"PyPSA {pypsa.__version__}: {losing} of {len(seeds)} networks lose load; the largest gap is {gap_mw:.1e} MW")
    print(f"pandapower {pp.__version__}: the largest gap of a voltage is {max(voltages):.1e} pu")
    sys.exit(gap_mw > 1e-3 or max(voltages) > 1e-5)


if __name__ == "__main__":
    main()
