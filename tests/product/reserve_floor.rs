//! A floor of reserve, below which load counts as lost.

use crate::support::*;

const FLOOR: &str = "indices.reserve_floor_mw=30";
const MORE_LOAD: &str = "load.add_mw=30";

#[test]
fn the_static_basis_loses_what_that_much_more_load_would() {
    for (name, keys) in [
        ("rbts", "load.short_term_error=0.02"),
        ("rbts-dc", "load.scale=1"),
        ("rts96-renewable", "load.scale=1.1"),
    ] {
        let [floored, loaded] = [FLOOR, MORE_LOAD]
            .map(|key| simulate(name, 10, &[key, keys, "commitment.model=none"]).r#static);
        assert!(floored.lole_h.mean > 0.0, "{name}");
        assert_eq!([floored.lole_h, floored.eens_mwh], [loaded.lole_h, loaded.eens_mwh]);
        // The floor is no part of the demand.
        assert!(floored.neue_ppm.unwrap().mean > loaded.neue_ppm.unwrap().mean);
    }
    let [floored, loaded] = [FLOOR, MORE_LOAD].map(|key| convolve("rbts", &[key]).r#static);
    assert_near("the exact EENS", floored.eens_mwh.mean, loaded.eens_mwh.mean, 1e-12);
}

#[test]
fn the_floor_is_part_of_the_reserve_and_changes_no_operation() {
    let folder = system_with("reserve.spinning_mw = 30\nindices.production = true", &[]);
    let [plain, floored] = [&[][..], &[FLOOR]].map(|keys| simulate(folder.path(), 300, keys));
    assert_eq!((&floored.production, &floored.energy), (&plain.production, &plain.energy));
    let [plain, floored] = [plain, floored].map(|summary| summary.spinning.unwrap());
    assert_eq!(floored.mean_reserve_mw, plain.mean_reserve_mw);

    // The same units are committed for more load and no reserve.
    let loaded =
        simulate(folder.path(), 300, &[MORE_LOAD, "reserve.spinning_mw=0"]).spinning.unwrap();
    assert!(floored.lole_h.mean > plain.lole_h.mean);
    assert_eq!([floored.lole_h, floored.eens_mwh], [loaded.lole_h, loaded.eens_mwh]);
}
