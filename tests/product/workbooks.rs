//! A system as one workbook.

use std::io::Write;

use girante::Scenario;
use rust_xlsxwriter::{ExcelDateTime, Format, Formula, Workbook, Worksheet};

use crate::command_line::girante;
use crate::support::*;

#[test]
fn the_workbook_that_init_writes_gives_the_bundled_result() {
    let here = tempfile::tempdir().unwrap();
    assert_eq!(girante(here.path(), "init --xlsx").0, 0);
    assert_eq!(girante(here.path(), "init --xlsx").0, 2);
    assert_eq!(girante(here.path(), "init rts96h-critical dry.xlsx").0, 0);
    for (file, name) in [("system.xlsx", "rbts"), ("dry.xlsx", "rts96h-critical")] {
        let file = here.path().join(file);
        assert_eq!(Scenario::load(&file).unwrap().warnings(), []);
        let (ours, bundled) = (simulate(&file, 30, &[]), simulate(name, 30, &[]));
        assert_eq!((ours.r#static, ours.spinning), (bundled.r#static, bundled.spinning));
    }
    assert_eq!(girante(here.path(), "run system.xlsx --years 2").0, 0);
    assert_eq!(girante(here.path(), "run results/system/scenario.toml --out again").0, 0);
}

/// The table of units starts at B3, under a title.
pub fn workbook(change: impl Fn(&mut Worksheet)) -> Vec<u8> {
    let mut book = Workbook::new();
    let units = book.add_worksheet().set_name("Units ").unwrap();
    units
        .write(0, 0, "Our fleet")
        .unwrap()
        .write_row(2, 1, ["ID", "Capacity MW", "MTTF_h", "mttr_h", "count"])
        .unwrap();
    units.write_row(3, 1, [101.0, 1.234, 90.0, 10.0]).unwrap();
    change(units);
    let (load, format) = (
        book.add_worksheet().set_name("load").unwrap(),
        Format::new().set_num_format("dd/mm/yyyy hh:mm"),
    );
    load.write_row(0, 0, ["timestamp", "load_mw"]).unwrap();
    for hour in 0..3 {
        let time = ExcelDateTime::from_ymd(2030, 4, 3).unwrap().and_hms(hour, 0, 0).unwrap();
        load.write_with_format(u32::from(hour) + 1, 0, &time, &format)
            .unwrap()
            .write(u32::from(hour) + 1, 1, 1)
            .unwrap();
    }
    book.save_to_buffer().unwrap()
}

fn read(bytes: &[u8]) -> Result<serde_json::Value, String> {
    let loaded = Scenario::load(system(&[("book.xlsx", bytes)]).path().join("book.xlsx"));
    loaded.map(|scenario| serde_json::json!(scenario.overview())).map_err(|error| error.to_string())
}

#[test]
fn cells_keep_their_types_and_faults_name_their_sheet_and_row() {
    let found = read(&workbook(|sheet| _ = sheet.write(3, 5, Formula::new("1+1").set_result("2"))))
        .unwrap();
    assert_eq!(
        (&found["installed_mw"], &found["start"]),
        (&2.468.into(), &"2030-04-03 00:00:00".into())
    );
    for (result, cause) in
        [("#DIV/0!", "column 6 holds the error #DIV/0!"), ("-2", "must not be negative")]
    {
        let error =
            read(&workbook(|sheet| _ = sheet.write(3, 5, Formula::new("1/0").set_result(result))))
                .unwrap_err();
        assert!(
            error.contains("book.xlsx, sheet Units , line 4") && error.contains(cause),
            "{error}"
        );
    }
    let error = read(&workbook(|sheet| _ = sheet.write(3, 5, Formula::new("1+1")))).unwrap_err();
    assert!(error.contains("line 4: the formula `=1+1` has no value yet"), "{error}");
    assert!(read(b"id,capacity_mw").unwrap_err().contains("not a workbook"));
}

#[test]
fn a_workbook_that_unpacks_too_large_is_refused() {
    let mut archive = zip::ZipWriter::new(std::io::Cursor::new(Vec::new()));
    archive.start_file("xl/sharedStrings.xml", zip::write::SimpleFileOptions::default()).unwrap();
    archive.write_all(b"small").unwrap();
    let mut bytes = archive.finish().unwrap().into_inner();
    // The size that the central directory states.
    let entry = bytes.windows(4).position(|window| window == b"PK\x01\x02").unwrap();
    bytes[entry + 24..entry + 28].copy_from_slice(&(3_u32 << 30).to_le_bytes());
    assert!(read(&bytes).unwrap_err().contains("at most 1024 MB"));
}

#[test]
fn no_sheet_or_key_is_passed_over_in_silence() {
    let with_sheet = |name: &str, rows: &[[&str; 2]]| {
        let mut book = Workbook::new();
        let units = book.add_worksheet().set_name("units").unwrap();
        units
            .write_row_matrix(
                0,
                0,
                [["id", "capacity_mw", "mttf_h", "mttr_h"], ["A", "9", "90", "1"]],
            )
            .unwrap();
        book.add_worksheet()
            .set_name("load")
            .unwrap()
            .write_column(0, 0, ["load_mw", "5"])
            .unwrap();
        book.add_worksheet().set_name(name).unwrap().write_row_matrix(0, 0, rows.to_vec()).unwrap();
        read(&book.save_to_buffer().unwrap())
    };
    let warnings = with_sheet("Batteries", &[["id", "power_mw"]]).unwrap()["warnings"].to_string();
    assert!(warnings.contains("sheet Batteries") && warnings.contains("is not read"), "{warnings}");
    let keys = [["key", "value"], ["load.scale", "1"], ["load.scale", "2"]];
    assert!(with_sheet("scenario", &keys).unwrap_err().contains("`load.scale` is repeated"));
}

/// Four weeks of 120 MW on two units that never fail, of which B is out in the first.
fn with_keys(keys: &[[&str; 2]]) -> tempfile::TempDir {
    let mut book = Workbook::new();
    let mut add = |name: &str, rows: Vec<Vec<&str>>| {
        book.add_worksheet().set_name(name).unwrap().write_row_matrix(0, 0, rows).unwrap();
    };
    let rows = |text: &'static str| text.lines().map(|line| line.split(',').collect()).collect();
    add(
        "units",
        rows("id,capacity_mw,forced_outage_rate,mttr_h,maintenance_weeks\nA,100,0,1,0\nB,50,0,1,2"),
    );
    add("maintenance", rows("unit,first_week,weeks\nB,1,1"));
    add("load", [vec![vec!["load_mw"]], vec![vec!["120"]; 4 * 168]].concat());
    add("scenario", [["key", "value"]].iter().chain(keys).map(|row| row.to_vec()).collect());
    let folder = tempfile::tempdir().unwrap();
    book.save(folder.path().join("book.xlsx")).unwrap();
    folder
}

#[test]
fn a_plan_does_not_get_the_sheets_changes_again() {
    let here = with_keys(&[["retire.maintenance", "B"]]);
    assert_eq!(girante(here.path(), "maintain book.xlsx --years 2 --out plan").0, 0);
    assert_eq!(
        Scenario::load(here.path().join("plan"))
            .unwrap()
            .warnings()
            .iter()
            .filter(|one| one.cause.contains("`extends`"))
            .count(),
        0
    );
    assert_eq!(convolve(here.path().join("plan"), &[]).r#static.lole_h.mean, 336.0);
}

#[test]
fn extends_takes_a_systems_own_keys_and_system_says_that_it_does_not() {
    let (here, folder) =
        (with_keys(&[["load.scale", "0.5"]]), system_with("load.scale = 0.5", &[]));
    let file = here.path().join("mine.toml");
    for (base, peak_mw) in [(here.path().join("book.xlsx"), 120.0), (folder.path().into(), 170.0)] {
        for (key, own, scale, warns) in [
            ("extends", "", 0.5, false),
            ("system", "", 1.0, true),
            ("system", "load.scale = 0.25", 0.25, false),
        ] {
            std::fs::write(&file, format!("{key} = '{}'\n{own}", base.display())).unwrap();
            let scenario = Scenario::load(&file).unwrap();
            assert_eq!(serde_json::json!(scenario.overview())["peak_load_mw"], peak_mw * scale);
            assert_eq!(
                scenario.warnings().iter().any(|one| one.cause.contains("`load.scale` of")),
                warns,
                "{key} {own}"
            );
        }
    }
}

#[test]
fn merged_data_cells_get_a_warning_and_a_merged_title_none() {
    let warnings = |row: u32| {
        let merge = |sheet: &mut Worksheet| {
            _ = sheet.merge_range(row, 5, row + 1, 5, "2", &Format::new()).unwrap()
        };
        read(&workbook(merge)).unwrap()["warnings"].to_string()
    };
    assert!(warnings(3).contains("`count` is merged") && !warnings(0).contains("merged"));
}

#[test]
fn the_scenario_sheet_is_read_in_its_own_notation() {
    let here = with_keys(&[["load.peak_mw", "1.000"], ["input.decimal", "comma"]]);
    let scenario = Scenario::load(here.path().join("book.xlsx")).unwrap();
    assert_near(
        "the peak",
        serde_json::json!(scenario.overview())["peak_load_mw"].as_f64().unwrap(),
        1000.0,
        1e-9,
    );
}
