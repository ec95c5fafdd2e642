//! The power flow against a formula.

use girante_engine::ac::{Circuit, Newton, Node, Point, ReactiveLimits, Situation};

use super::load;

/// A load of `P` at unity power factor behind `x` has `V⁴ - V² + (P x)² = 0`, and its nose at `V² = ½`.
#[test]
fn the_determinant_changes_sign_at_the_nose_of_a_two_bus_curve() {
    let scenario =
        load(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/cases/voltage-limits-a-line"), [""; 0]);
    let circuit = Circuit::new(&scenario);
    for voltage in [0.95, 0.8, 0.708, 0.706, 0.6, 0.3_f64] {
        let load = 2.0 * voltage * (1.0 - voltage * voltage).sqrt();
        let buses = vec![
            Node { capacity: 5.0, ..Node::default() },
            Node { load: [load, 0.0], ..Node::default() },
        ];
        let (situation, mut point, mut newton) =
            (Situation { buses, out: Vec::new() }, Point::flat(&circuit), Newton::default());
        let islands = situation.islands(&circuit);
        point.nodes[1] = [-voltage.acos(), voltage + 1e-4];
        assert!(newton.solve(
            &circuit,
            &situation,
            &islands,
            &[0.0; 2],
            ReactiveLimits::None,
            &mut point
        ));
        let determinant = newton.determinants(&circuit, &islands).unwrap()[0].1;
        assert!(
            (point.nodes[1][1] - voltage).abs() < 1e-6
                && (determinant - 4.0 * voltage * (2.0 * voltage * voltage - 1.0)).abs() < 1e-5
        );
    }
}
