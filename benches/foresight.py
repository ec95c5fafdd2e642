"""Sets a result's unserved energy beside the least that stores with perfect foresight could reach.

    pip install numpy pandas pyarrow scipy
    girante run SYSTEM/stress.toml --years 5 --trajectories all --out RESULT
    python benches/foresight.py SYSTEM RESULT

Each logged year is one linear program on its own outages and forecast errors. Every available unit runs, and the
stores may use their whole range. So no operator can lose less. It suits a system with one set of weather years,
whose stores do not fail, and whose demand response is shed load with a daily allowance.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.optimize import linprog

Row = dict[int, sparse.spmatrix]


class Program:
    """Each variable and each row stands for one in every hour."""

    def __init__(self, hours: int) -> None:
        self.hours = hours
        self.limits: list[np.ndarray] = []
        self.rows: list[Row] = []
        self.right_sides: list[np.ndarray] = []

    def variable(self, most: float | np.ndarray) -> int:
        self.limits.append(np.broadcast_to(most, self.hours))
        return len(self.limits) - 1

    def at_most(self, row: Row, right_side: float | np.ndarray) -> None:
        self.rows.append(row)
        self.right_sides.append(np.broadcast_to(right_side, next(iter(row.values())).shape[0]))

    def least_sum(self, variable: int) -> float:
        columns = range(len(self.limits))
        matrix = sparse.bmat([[row.get(column) for column in columns] for row in self.rows], "csr")
        costs = np.repeat([float(column == variable) for column in columns], self.hours)
        most = np.concatenate(self.limits)
        found = linprog(costs, matrix, np.concatenate(self.right_sides), bounds=np.c_[np.zeros_like(most), most])
        return float(found.fun)


def least_unserved_mwh(system: Path, weather: pd.DataFrame, surplus_mw: np.ndarray) -> float:
    hours = len(surplus_mw)
    program = Program(hours)
    same = sparse.eye(hours)
    lost = program.variable(np.inf)
    balance: Row = {lost: -same}
    for store in pd.read_csv(system / "storage.csv").itertuples():
        has_inflow = isinstance(store.inflow_profile, str)
        inflow = store.inflow_mw * weather[store.inflow_profile].to_numpy() if has_inflow else np.zeros(hours)
        level, drawn = program.variable(store.energy_mwh), program.variable(store.power_mw)
        taken, passed = program.variable(store.charge_mw), program.variable(inflow)
        gained = store.charge_efficiency * inflow
        gained[0] += store.initial_fraction * store.energy_mwh
        kept = store.charge_efficiency * same
        program.at_most({level: same - sparse.eye(hours, k=-1), drawn: same, taken: -kept, passed: kept}, gained)
        program.at_most({drawn: same, passed: same}, store.power_mw)
        balance |= {drawn: -same, passed: -same, taken: same}
    for response in pd.read_csv(system / "demand_response.csv").itertuples():
        shed = program.variable(response.power_mw)
        program.at_most({shed: sparse.kron(sparse.eye(hours // 24), np.ones((1, 24)))}, response.energy_mwh)
        balance[shed] = -same
    program.at_most(balance, surplus_mw)
    return program.least_sum(lost)


def main(system: Path, result: Path) -> None:
    files = pd.read_csv(system / "series.csv").set_index("alternative").file
    years = pd.read_parquet(result / "years.parquet").set_index("year")
    print("year  weather  foresight    static  spinning  (MWh)")
    for number, hours in pd.read_parquet(result / "trajectories.parquet").groupby("year"):
        year = years.loc[number]
        surplus_mw = (hours.available_mw - hours.stores_available_mw - hours.load_mw).to_numpy()
        least = least_unserved_mwh(system, pd.read_csv(system / files[year.series_weather]), surplus_mw)
        print(
            f"{number:4} {year.series_weather:>8} {least:10.0f} {year.static_eens_mwh:9.0f} {year.spinning_eens_mwh:9.0f}"
        )


if __name__ == "__main__":
    main(Path(sys.argv[1]), Path(sys.argv[2]))
