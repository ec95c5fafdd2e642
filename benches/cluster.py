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
ROUNDS = 3
IDLE_S = 5.0


def timed(scenario: girante.Scenario, workers: int) -> float:
    dask: Any = distributed
    cluster = dask.LocalCluster(n_workers=workers, threads_per_worker=1, host="127.0.0.1", dashboard_address=None)
    with cluster, dask.Client(cluster) as client:
        scenario.run(years=100 * workers, client=client, progress=False)
        own_began = time.process_time()
        time.sleep(IDLE_S)
        idle_share = (time.process_time() - own_began) / IDLE_S
        with dask.get_task_stream() as stream:
            began, own_began = time.perf_counter(), time.process_time()
            scenario.run(years=YEARS, client=client, threads=1, progress=False)
            seconds, own_seconds = time.perf_counter() - began, time.process_time() - own_began
    tasks = [task for task in stream.data if "years" in str(task["key"])]
    busy = sum(span["stop"] - span["start"] for task in tasks for span in task["startstops"])
    print(
        f"{workers} workers: {seconds:.1f} s; {len(tasks)} tasks of {busy / len(tasks):.2f} s and "
        f"{sum(task['nbytes'] for task in tasks) / len(tasks) / 1e6:.1f} MB; "
        f"the client and the scheduler take {idle_share:.0%} of a core when idle, "
        f"and {1e3 * (own_seconds - idle_share * seconds) / len(tasks):.0f} ms more for each task"
    )
    return seconds


def main() -> None:
    scenario = girante.Scenario("rts96hw")
    # As in the other benchmarks, the jobs take turns, and each keeps its best round.
    one, two = zip(*((timed(scenario, 1), timed(scenario, 2)) for _ in range(ROUNDS)), strict=True)
    ratio = min(one) / min(two)
    print(f"two workers against one: {ratio:.2f}, at least 1.7")
    sys.exit(int(ratio < 1.7))


if __name__ == "__main__":
    main()
