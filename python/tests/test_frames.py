"""A system from data frames is the system from its files."""

import gc

import numpy as np
import pandas as pd
import polars as pl
import pyarrow.csv
import pytest
from conftest import ROOT
from girante import InputError, Scenario

UNITS = {"id": ["A", "B"], "capacity_mw": [1.125, 1.375], "forced_outage_rate": [0.1, 0.1], "mttr_h": [9, 9]}


@pytest.mark.parametrize("read", [pd.read_csv, pl.read_csv, pyarrow.csv.read_csv])
def test_each_kind_of_frame_gives_the_numbers_of_the_files(read):
    tables = {name: read(ROOT / "data" / "rbts" / f"{name}.csv") for name in ("units", "load", "buses", "branches")}
    variant = Scenario.from_frames(**tables).with_overrides({"network.model": "dc", "load.scale": np.float32(1)})
    gc.collect()
    assert variant.run(years=50).static == Scenario("rbts-dc").run(years=50).static


@pytest.mark.parametrize("zone", [None, "Europe/Lisbon"])
def test_an_index_of_times_or_of_ids_is_a_column(zone):
    load = pd.Series(2.0, pd.date_range("2031-03-29", periods=72, freq="h", tz=zone), name="load_mw")
    units = pd.DataFrame(UNITS).astype({"id": "category"}).set_index("id")
    result = Scenario.from_frames(units=units, load=load).exact()
    assert result.static.lole_h.mean == pytest.approx(72 * 0.19)
    assert str(result.table("hours")["timestamp"][0]) == "2031-03-29 00:00:00"


def test_a_scenario_keeps_what_it_has_read(tmp_path):
    units = pd.DataFrame(UNITS, index=pd.RangeIndex(1, 3, name="id")).drop(columns="id")
    scenario = Scenario.from_frames(units=units, load={"load_mw": [2]}, folder=tmp_path / "kept")
    (tmp_path / "kept" / "load.csv").write_text("load_mw\n9\n")
    assert scenario.exact(seed=3, years=5).static.lolp.mean == pytest.approx(0.19)


def test_series_come_by_their_paths():
    series = {"set": ["sun", "sun"], "alternative": ["dull", "fair"], "file": ["sun/dull.csv", "sun/fair.csv"]}
    scenario = Scenario.from_frames(
        units={**UNITS, "profile": [None, "pv"]},
        load={"load_mw": [2] * 10},
        series={**series, "probability": [0.5, 0.5]},
        files={"sun/dull.csv": {"pv": [0.1] * 10}, "sun/fair.csv": {"pv": [1] * 10}},
    )
    assert scenario.exact().static.lolp.mean == pytest.approx((1 + 0.19) / 2)


def test_a_bad_frame_is_named_and_nothing_is_overwritten(tmp_path):
    (tmp_path / "units.csv").write_text("mine")
    for arguments, expected in [
        ({"units": {**UNITS, "capacity_mw": [1, -1]}}, "units.csv, line 3: `capacity_mw`"),
        ({"units": {**UNITS, "id": ["A"]}}, "units.csv: cannot be made a table"),
        ({"load": pd.DataFrame({"load_mw": [2, np.nan]})}, "`load_mw` lacks 1 of its values"),
        ({"units": pd.DataFrame(UNITS).assign(mttr_h=pd.Timedelta(hours=9))}, "`mttr_h` holds durations"),
        ({"batteries": UNITS}, "`batteries` is not a table"),
        ({"files": {"../escaped.csv": UNITS}}, "is not a path within"),
        ({"folder": tmp_path}, "is not empty"),
    ]:
        with pytest.raises(InputError, match=expected):
            Scenario.from_frames(**{"units": UNITS, "load": {"load_mw": [2]}, **arguments})
    assert (tmp_path / "units.csv").read_text() == "mine"


def test_a_range_index_in_parquet_is_a_column(tmp_path):
    (tmp_path / "units.csv").write_text("id,capacity_mw,forced_outage_rate,mttr_h,profile\nA,100,0,1,sun\n")
    (tmp_path / "load.csv").write_text("load_mw\n" + "50\n" * 24 * 32)
    months = pd.RangeIndex(12, 0, -1, name="month")
    pd.DataFrame({"sun": [1.0] * 10 + [0.0, 1.0]}, index=months).to_parquet(tmp_path / "profiles.parquet")
    assert Scenario(tmp_path).exact().static.lole_h.mean == 24
