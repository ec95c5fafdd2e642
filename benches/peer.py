"""Times gen_adequacy (PyPI) and Girante on the static adequacy of RTS-96, on one thread.

Run `pip install gen_adequacy` and `cargo build --release` first.
"""

import csv
import subprocess
import tempfile
import time
from collections import Counter
from collections.abc import Callable
from pathlib import Path

import numpy as np
from gen_adequacy import Generator, SingleNodeSystem

ROOT = Path(__file__).resolve().parent.parent
ROUNDS = 7
PEER_YEARS = 300
OUR_YEARS = 30_000


def read(name: str) -> list[dict[str, str]]:
    with (ROOT / "data" / "rts96" / name).open(encoding="utf-8") as table:
        return list(csv.DictReader(table))


def peer() -> Callable[[], None]:
    columns = ("capacity_mw", "mttf_h", "mttr_h")
    kinds = Counter(tuple(float(row[c]) for c in columns) for row in read("units.csv"))
    units = [
        Generator(capacity, mttf / (mttf + mttr), mttf + mttr, count) for (capacity, mttf, mttr), count in kinds.items()
    ]
    load = np.array([float(row["load_mw"]) for row in read("load.csv")])
    system = SingleNodeSystem(units, load)
    rng = np.random.default_rng(1)

    def simulate() -> None:
        for _ in range(PEER_YEARS):
            shortfall = np.maximum(load - system.generation_trace(rng=rng), 0)
            np.count_nonzero(shortfall)
            shortfall.sum()

    return simulate


def girante() -> None:
    command = [str(ROOT / "target" / "release" / "girante"), "run", "rts96"]
    command += ["--set", "commitment.model=none", "--threads", "1"]
    with tempfile.TemporaryDirectory() as out:
        command += ["--years", str(OUR_YEARS), "--out", out]
        subprocess.run(command, check=True, stdout=subprocess.DEVNULL)


def main() -> None:
    jobs = {"gen_adequacy": (peer(), PEER_YEARS), "girante": (girante, OUR_YEARS)}
    best = dict.fromkeys(jobs, float("inf"))
    for _ in range(ROUNDS):
        for name, (job, years) in jobs.items():
            began = time.perf_counter()
            job()
            best[name] = min(best[name], (time.perf_counter() - began) / years)
    for name, seconds in best.items():
        print(f"{name}: {seconds * 1e3:.3f} ms a year")
    print(f"ratio: {best['gen_adequacy'] / best['girante']:.0f}")


if __name__ == "__main__":
    main()
