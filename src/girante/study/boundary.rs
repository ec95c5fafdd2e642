//! Where, on a grid, a risk crosses its limit.
//!
//! Risk is close to exponential in anything that is measured in MW, so this is the Illinois form of
//! false position on its logarithm, with halving where that stalls.

use girante_model::error::Result;

/// Gives a point that passes next to one that fails. `usage` is the risk as a share of its limit: above
/// 1 at the first of `ends`, and not at the second.
pub fn boundary(mut ends: [i64; 2], usage: &mut dyn FnMut(i64) -> Result<f64>) -> Result<i64> {
    let mut logs = [usage(ends[0])?.ln(), usage(ends[1])?.ln()];
    let mut last_side = 0;
    let mut streak = 0;
    while ends[0].abs_diff(ends[1]) > 1 {
        let is_smooth = logs.iter().all(|log| log.is_finite()) && streak < 3;
        let share = if is_smooth { logs[0] / (logs[0] - logs[1]) } else { 0.5 };
        let next = ends[0] + ((ends[1] - ends[0]) as f64 * share).round() as i64;
        let next = next.clamp(ends[0].min(ends[1]) + 1, ends[0].max(ends[1]) - 1);
        let log = usage(next)?.ln();
        let side = usize::from(log <= 0.0);
        streak = if side == last_side { streak + 1 } else { 1 };
        if streak > 1 {
            logs[1 - side] /= 2.0;
        }
        (ends[side], logs[side], last_side) = (next, log, side);
    }
    Ok(ends[1])
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_finds_the_crossing_of_smooth_and_stepped_risks_in_few_steps() {
        for crossing in [1, 17, 2000, 3999] {
            let smooth = |x: i64| ((crossing - x) as f64 / 700.0 - 1e-4).exp();
            let stepped = |x: i64| if x < crossing { 3.0 } else { 1.0 };
            let vanishing = |x: i64| f64::from(x < crossing) * 2.0;
            for (risk, most) in
                [(&smooth as &dyn Fn(i64) -> f64, 5), (&stepped, 30), (&vanishing, 15)]
            {
                let mut steps = 0;
                let found = boundary([0, 4000], &mut |x| {
                    steps += 1;
                    Ok(risk(x))
                });
                assert!(found.unwrap() == crossing && steps <= most, "{crossing}: {steps} steps");
                assert_eq!(boundary([0, -4000], &mut |x| Ok(risk(-x))).unwrap(), -crossing);
            }
        }
    }
}
