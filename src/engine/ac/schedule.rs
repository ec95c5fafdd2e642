//! The output of each bus before any redispatch.

/// Shares `total` among buses that each have a capacity and a weight: by the weights as far as the
/// capacities allow, and what is left by the capacity that is still free.
pub fn share_out(buses: &[(f64, f64)], total: f64) -> Vec<f64> {
    let mut level = 0.0;
    let mut outputs = vec![0.0; buses.len()];
    // Each round fills at least one more bus, or is the last.
    for _ in 0..=buses.len() {
        let open: f64 = buses
            .iter()
            .filter(|&&(capacity, weight)| level * weight < capacity)
            .map(|&(_, weight)| weight)
            .sum();
        let rest = total - outputs.iter().sum::<f64>();
        if open <= 0.0 || rest <= 1e-12 * total {
            break;
        }
        level += rest / open;
        outputs
            .iter_mut()
            .zip(buses)
            .for_each(|(output, &(capacity, weight))| *output = (level * weight).min(capacity));
    }
    let given = outputs.iter().sum::<f64>();
    let all = buses.iter().map(|&(capacity, _)| capacity).sum::<f64>();
    if all > given {
        let share = ((total - given) / (all - given)).clamp(0.0, 1.0);
        outputs
            .iter_mut()
            .zip(buses)
            .for_each(|(output, &(capacity, _))| *output += share * (capacity - *output));
    }
    outputs
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn weights_hold_until_a_bus_is_full() {
        let buses = [(10.0, 3.0), (50.0, 1.0), (20.0, 0.0)];
        for (total, outputs) in [
            (8.0, [6.0, 2.0, 0.0]),
            (30.0, [10.0, 20.0, 0.0]),
            (65.0, [10.0, 50.0, 5.0]),
            (99.0, [10.0, 50.0, 20.0]),
        ] {
            assert!(
                share_out(&buses, total)
                    .iter()
                    .zip(outputs)
                    .all(|(found, expected)| (found - expected).abs() < 1e-9)
            );
        }
    }
}
