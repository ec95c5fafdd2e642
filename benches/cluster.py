"""Times a study on one and on two single-thread Dask workers, and what a task costs.

    pip install "./python[dask]"
    python benches/cluster.py

The exit status is 1 if two workers are less than 1.7 times as fast as one.
"""

import sys
import time
from typing import Any

import distributed
import girante

YEARS = 26_000


def timed(scenario: girante.Scenario, workers: int) -> float:
    dask: Any = distributed
    cluster = dask.LocalCluster(n_workers=workers, threads_per_worker=1, host="127.0.0.1", dashboard_address=None)
    with cluster, dask.Client(cluster) as client:
        scenario.run(years=100 * workers, client=client, progress=False)
        with dask.get_task_stream() as stream:
            began, own_began = time.perf_counter(), time.process_time()
            scenario.run(years=YEARS, client=client, threads=1, progress=False)
            seconds, own_seconds = time.perf_counter() - began, time.process_time() - own_began
    tasks = [task for task in stream.data if "years" in str(task["key"])]
    busy = sum(span["stop"] - span["start"] for task in tasks for span in task["startstops"])
    print(
        f"{workers} workers: {seconds:.1f} s; {len(tasks)} tasks of {busy / len(tasks):.2f} s and "
        f"{sum(task['nbytes'] for task in tasks) / len(tasks) / 1e6:.1f} MB; "
        f"{1e3 * own_seconds / len(tasks):.0f} ms of the client's and the scheduler's time for each"
    )
    return seconds


def main() -> None:
    scenario = girante.Scenario("rts96hw")
    ratio = timed(scenario, 1) / timed(scenario, 2)
    print(f"two workers against one: {ratio:.2f}, at least 1.7")
    sys.exit(int(ratio < 1.7))


if __name__ == "__main__":
    main()
