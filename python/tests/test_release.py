"""A program that uses every public name and keyword of release 0.1.0. Never change a call to suit a later version."""

from pathlib import Path

import girante
import pytest
from girante import Estimate, Record, Result, Scenario

CASE = """function mpc = two
mpc.version = '2';
mpc.baseMVA = 100;
mpc.bus = [
1 3 0 0 0 0 1 1 0 230 1 1.1 0.9;
2 1 50 10 0 0 1 1 0 230 1 1.1 0.9;
];
mpc.gen = [
1 50 0 50 -50 1 100 1 80 0;
];
mpc.branch = [
1 2 0.01 0.1 0 100 100 100 0 0 1 -360 360;
];
"""


def test_runs():
    seen = []
    options = girante.RunOptions(years=20, seed=3, threads=1, out="out", progress=seen.append)
    scenario = Scenario(source="rbts", overrides={}).with_overrides(overrides={"load.scale": 1.2}, name="mine")
    result = scenario.run(trajectories="none", resume=False, **options)
    assert (scenario.name, scenario.warnings, scenario.check().units) == ("mine", [], 11)
    assert isinstance(result, Result) and isinstance(result.static, Record)
    assert result.to_dict()["girante"] == girante.__version__
    assert "years" in result.tables and result.table(name="years").num_rows == 20
    assert girante.report(folder=result.folder).is_file()
    lole = result.static.lole_h
    assert lole == Estimate(mean=lole.mean, se=lole.se, upper_bound=None, bounds=None)
    assert seen[-1] == girante.Progress(done=20, total=20, unit=seen[-1].unit, remark=seen[-1].remark)

    scenario.run(shard=(0, 1), years=20, seed=3, out="shard")
    assert girante.merge(folders=["shard"], system=None).static == result.static
    assert abs(scenario.exact().static.lole_h.mean - lole.mean) < 4 * lole.se


def test_studies():
    rbts = Scenario("rbts")
    assert len(rbts.compare(Scenario("rbts", {"load.scale": 1.2}), years=20).differences) == 1
    assert len(rbts.sweep(key="load.scale", values=[1, 1.2], indices="static.lolf", years=20).points) == 2
    found = rbts.sweep("load.scale", between=(1, 1.5), step=0.1, search=True, criteria="static.lole_h<=9", years=20)
    assert found.threshold is not None
    assert rbts.credit(units="G1_1", index="static.eens_mwh", years=20).installed_mw == 40
    assert len(rbts.with_overrides({"horizon": {"first_year": 2030, "last_year": 2031}}).expand(years=20).years) == 2
    due = rbts.with_overrides({"alter.units.G1_1.maintenance_weeks": 2})
    assert len(due.maintain(method="heuristic", years=20).outages) == 1


def test_single_states():
    rbts, network, wscc = Scenario("rbts"), Scenario("rbts-dc"), Scenario("wscc9")
    assert len(rbts.pjm(lead_time_h=2, day=1, units="G*", risk=1e-3, health=0.9).hours) == 24
    assert rbts.pjm(hour=0, load_mw=150, reserve_mw=10).hour == 0
    assert network.state(outages="L9", hour=None).curtailment_mw == 20
    assert network.contingencies(hour=None).share_passed < 1
    assert rbts.powerflow(outages=(), hour=0, ignore_q_limits=False).converged
    assert rbts.voltage(hour=None, years=1).p_healthy.mean > 0.5
    fault = {"fault_bus": 7, "open": "5-7", "clearing_s": 0.05, "backup": False, "critical_time": False, "hour": 0}
    assert wscc.stability(**fault, fault_mvar=100).clearing_s == 0.05
    assert wscc.stability(**fault, retained_voltage_pu=0.5).clearing_s == 0.05
    assert len(Scenario("birds").substation(yards="Bicudo", hour=None).yards) == 1


def test_files_and_errors():
    assert "rbts" in girante.bundled()
    folder = girante.init(name="rbts", path="rbts")
    Path("two.m").write_text(CASE)
    assert girante.convert(
        source="two.m", out="two", units=None, branches=None, load=folder / "load.csv", dyr=None
    ).assumed
    units = {"id": ["A"], "capacity_mw": [100], "mttf_h": [900], "mttr_h": [100]}
    own = Scenario.from_frames(
        units=units, load={"load_mw": [80] * 24}, overrides={}, files={}, name="own", folder="own"
    )
    assert own.exact().static.lolp.mean == pytest.approx(0.1)

    with pytest.raises(girante.InputError) as refusal:
        Scenario("nowhere")
    fault = refusal.value.faults[0]
    assert fault == girante.Fault(file="nowhere", line=None, cause=fault.cause)
    assert issubclass(girante.OutputError, girante.GiranteError) and issubclass(girante.InputWarning, UserWarning)
