"""Checks and times Girante's transient stability beside ANDES.

    pip install andes
    python benches/stability_peer.py time CASES     # what `cargo bench -- stability-peer` calls
    python benches/stability_peer.py write CASES    # rewrites tests/references/swings.csv

CASES is a folder with the files of Kundur's system that come with ANDES.
"""

import json
import sys
import time
from pathlib import Path
from typing import Any

import andes
import numpy as np

REFERENCES = Path(__file__).resolve().parent.parent / "tests" / "references"
FAULT_AT_S = 0.1


def faulted(cases: Path, dynamics: Path, duration_s: float, step_s: float) -> Any:
    """A fault of 2000 MVAr at bus 8, cleared in 0.1 s by opening the first circuit from bus 7."""
    system = andes.load(
        str(cases / "kundur.raw"), addfile=str(dynamics), setup=False, no_output=True, default_config=True
    )
    system.Toggle.u.v = [0] * system.Toggle.n
    system.add("Fault", {"bus": 8, "tf": FAULT_AT_S, "tc": FAULT_AT_S + 0.1, "xf": 0.05})
    system.add("Toggle", {"model": "Line", "dev": system.Line.idx.v[4], "t": FAULT_AT_S + 0.1})
    system.setup()
    # ANDES has HYGOV's gate and flow on the system's base, which is a ninth of the machine's, and leaves r Tr out of
    # its integrator. So the water time and the damping are rescaled here, and controls.dyr has r Tr = 9.
    system.HYGOV.Tw.v /= 9
    system.HYGOV.Dt.v /= 9
    system.PFlow.run()
    config = system.TDS.config
    config.tf, config.tstep, config.no_tqdm = FAULT_AT_S + duration_s, step_s, 1
    return system


def write(cases: Path) -> None:
    lines = ["dynamics,time_s,bus,angle_deg,frequency_hz"]
    for dynamics in (cases / "kundur_gencls.dyr", cases / "kundur_full.dyr", REFERENCES / "controls.dyr"):
        system = faulted(cases, dynamics, 10, 0.001)
        assert system.TDS.run(), dynamics
        machines, series = system.GENCLS if system.GENCLS.n else system.GENROU, system.dae.ts
        angles, speeds = series.x[:, machines.delta.a], series.x[:, machines.omega.a]
        angles = np.degrees(angles - np.average(angles, axis=1, weights=machines.M.v)[:, None])
        for time_s in (0, 0.25, 0.5, 1, 1.5, 2, 3, 5, 7, 10):
            for position, bus in enumerate(machines.bus.v):
                angle, speed = (np.interp(FAULT_AT_S + time_s, series.t, one[:, position]) for one in (angles, speeds))
                lines.append(f"{dynamics.stem},{time_s},{bus},{angle:.4f},{60 * speed:.5f}")
    (REFERENCES / "swings.csv").write_text("\n".join(lines) + "\n")


def seconds(cases: Path) -> float:
    """Of the time-domain run alone, at the default step."""
    system = faulted(cases, cases / "kundur_full.dyr", 20, 1 / 30)
    began = time.perf_counter()
    assert system.TDS.run()
    return time.perf_counter() - began


def main() -> None:
    andes.config_logger(stream_level=40)
    command, cases = sys.argv[1], Path(sys.argv[2])
    if command == "write":
        return write(cases)
    print(json.dumps({"kundur": min(seconds(cases) for _ in range(3))}))


if __name__ == "__main__":
    main()
