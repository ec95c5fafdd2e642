"""Each method gives what its command does."""

import gc
import os
import pickle
import signal
import threading

import girante
import pytest
from conftest import assert_same, command, command_json
from girante import Estimate, InputError, Scenario

SMALL = {"horizon": {"first_year": 2030, "last_year": 2031, "load_growth": 0.05}}
SMALL_SET = "--set horizon.first_year=2030 --set horizon.last_year=2031 --set horizon.load_growth=0.05"
WEEKS = {'alter.units."G1_*".maintenance_weeks': 2}
WEEKS_SET = '--set alter.units."G1_*".maintenance_weeks=2'
ENUMERATED = {"simulation.method": "enumeration"}


@pytest.mark.parametrize(
    ("line", "call"),
    [
        ("run rts79 --years 30 --seed 4", lambda: Scenario("rts79").run(years=30, seed=4, threads=1)),
        ("run rbts-dc --set simulation.method=enumeration", lambda: Scenario("rbts-dc", ENUMERATED).run()),
        ("exact rbts --set load.scale=1.1", lambda: Scenario("rbts", {"load.scale": 1.1}).exact()),
        ("check rts96hw", lambda: Scenario("rts96hw").check()),
        ("compare rbts rbts-dc --years 50", lambda: Scenario("rbts").compare(Scenario("rbts-dc"), years=50)),
        (
            "sweep rbts --key load.scale --values 1,1.1 --index static.lolf --years 50",
            lambda: Scenario("rbts").sweep("load.scale", [1, 1.1], indices="static.lolf", years=50),
        ),
        (
            "sweep rbts --key load.scale --from 1 --to 1.5 --step 0.1 --search --criterion static.lole_h<=9 --years 50",
            lambda: Scenario("rbts").sweep(
                "load.scale", between=(1, 1.5), step=0.1, search=True, criteria="static.lole_h<=9", years=50
            ),
        ),
        ("credit rbts --unit G1_1 --years 300", lambda: Scenario("rbts").credit("G1_1", years=300)),
        ("credit rbts --marginal --years 300", lambda: Scenario("rbts").marginal_credit(years=300)),
        (f"expand rbts {SMALL_SET} --years 20", lambda: Scenario("rbts", SMALL).expand(years=20)),
        (f"maintain rbts {WEEKS_SET} --years 20", lambda: Scenario("rbts", WEEKS).maintain(years=20)),
        (
            f"maintain rbts {WEEKS_SET} --method heuristic --years 20",
            lambda: Scenario("rbts", WEEKS).maintain("heuristic", years=20),
        ),
        (
            "pjm rts79 --lead-time 2 --load 2000 --risk 1e-3 --reserve 50",
            lambda: Scenario("rts79").pjm(lead_time_h=2, load_mw=2000, risk=1e-3, reserve_mw=50),
        ),
        ("state rbts-dc --outage L1 L6 --hour 9", lambda: Scenario("rbts-dc").state(["L1", "L6"], hour=9)),
        ("contingencies rbts-dc", lambda: Scenario("rbts-dc").contingencies()),
        ("powerflow rts79 --outage L3", lambda: Scenario("rts79").powerflow("L3")),
        ("voltage rbts --years 1", lambda: Scenario("rbts").voltage(years=1)),
        (
            "stability wscc9 --fault-bus 7 --open 5-7 --clear 0.2 --retained-voltage 0.3 --critical-time",
            lambda: Scenario("wscc9").stability(
                7, open="5-7", clearing_s=0.2, retained_voltage_pu=0.3, critical_time=True
            ),
        ),
        ("substation birds --yard Bicudo", lambda: Scenario("birds").substation("Bicudo")),
    ],
)
def test_a_method_gives_the_json_of_its_command(line, call):
    result = call()
    assert result.to_dict() == command_json(line)
    assert repr(result) in command(*line.split()).stdout
    assert all(result.table(name) is not None for name in result.tables)


def test_a_result_has_estimates_tables_and_a_report():
    result = Scenario("rts79").run(years=40, trajectories="first:1")
    lole_h, folder = result.static.lole_h, result.folder
    assert result.table("years")["static_lole_h"].to_numpy().mean() == pytest.approx(float(lole_h))
    assert result.table("non_spinning")["ep_mw_se"][0].as_py() == result.non_spinning[0].ep_mw.se
    assert repr(lole_h) in repr(result) and repr(lole_h) in result.static._repr_html_()
    assert "srcdoc=" in result._repr_html_() and "lole_h" in dir(result.static)
    assert [repr(Estimate(0.13891, 0.0041)), f"{Estimate(1.26, 0.21):.1f}"] == ["0.139 ± 0.004", "1.3 ± 0.2"]
    assert pickle.loads(pickle.dumps(result.static)) == result.static
    with pytest.raises(AttributeError, match="the keys are .*spinning"):
        result.spining  # noqa: B018
    del result
    gc.collect()
    assert not folder.parent.exists()


def test_variants_keep_the_keys_and_the_name_that_they_come_from():
    grown = Scenario("rbts", {"load.scale": 1.1}).with_overrides({"load": {"add_mw": 5}}, name="grown")
    compared = Scenario("rbts").compare(grown, years=20).scenarios[1]
    assert compared.scenario == grown.run(years=20).scenario == "grown"
    assert compared.static == Scenario("rbts", {"load.scale": 1.1, "load.add_mw": 5}).run(years=20).static


def test_errors_and_warnings_have_the_messages_of_the_command_line(tmp_path):
    with pytest.raises(InputError) as raised:
        Scenario("rbts", {"load.scal": 2})
    assert command("check", "rbts", "--set", "load.scal=2").stderr == f"error: {raised.value}\n"
    assert pickle.loads(pickle.dumps(raised.value)).faults[0].file == "--set load.scal=2"
    with pytest.warns(girante.InputWarning, match="every unit starts at once"):
        Scenario("rbts", {"commitment.model": "scheduled"})
    (tmp_path / "file").touch()
    with pytest.raises(girante.OutputError, match="cannot write"):
        Scenario("rbts").run(years=1, out=tmp_path / "file" / "out")
    with pytest.raises(TypeError, match="`yeras`"):
        Scenario("rbts").run(yeras=1)


def test_other_threads_go_on_and_ctrl_c_leaves_a_run_to_resume():
    scenario, is_running = Scenario("rts79", {"simulation.years": 2500}), threading.Event()
    sender = threading.Thread(target=lambda: is_running.wait(60) and os.kill(os.getpid(), signal.SIGINT))
    sender.start()
    with pytest.raises(KeyboardInterrupt):
        scenario.run(out="out", threads=1, progress=lambda now: now.done >= 100 and is_running.set())
    sender.join()
    seen = []
    assert_same(scenario.run(out="out", resume=True, progress=seen.append), scenario.run())
    assert seen[0].done > 100 and (2500, 2500, "years") in [now[:3] for now in seen]


def test_the_bar_shows_when_asked_for(capsys):
    Scenario("rts79").run(years=900, progress=True)
    assert "/900" in capsys.readouterr().err
    Scenario("rts79").run(years=9)
    assert capsys.readouterr().err == ""


def test_files_can_be_written_and_shards_merged():
    scenario = Scenario(girante.init("rts79", "mine.xlsx"), {"simulation.years": 9})
    shards = [scenario.run(shard=(index, 2), out=f"part-{index}") for index in range(2)]
    merged = girante.merge((shard.folder for shard in shards), out="merged")
    assert_same(merged, scenario.run())
    assert girante.report("merged").samefile(merged.folder / "report.html") and "rts96hw" in girante.bundled()
    with pytest.raises(InputError, match="no such file"):
        girante.convert("none.m", "made")
