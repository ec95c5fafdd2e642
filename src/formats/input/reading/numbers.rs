//! Numbers as people write them: with a decimal point or comma, and thousands marked or not.

use girante_model::Decimal;

/// What a cell says with each decimal mark.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Readings {
    pub point: Option<f64>,
    pub comma: Option<f64>,
}

impl Readings {
    pub fn of(text: &str) -> Self {
        Self { point: read(text, '.', ','), comma: read(text, ',', '.') }
    }

    pub fn with(self, mark: Decimal) -> Option<f64> {
        if mark == Decimal::Point { self.point } else { self.comma }
    }

    /// The mark that the cell proves.
    pub fn mark(self) -> Option<Decimal> {
        match (self.point, self.comma) {
            (Some(_), None) => Some(Decimal::Point),
            (None, Some(_)) => Some(Decimal::Comma),
            _ => None,
        }
    }
}

/// The usual case, quickly: a number in plain notation, unless its point could mark thousands.
#[inline]
pub fn plain(text: &str) -> Option<f64> {
    let digits = text.strip_prefix(['-', '+']).unwrap_or(text).as_bytes();
    let could_be_thousands =
        (5..=7).contains(&digits.len()) && digits[digits.len() - 4] == b'.' && digits[0] != b'0';
    if could_be_thousands { None } else { with_point(text) }
}

/// As `str::parse`, but quicker for up to 15 digits. Those and a power of ten are exact as floats,
/// so their quotient is rounded correctly.
#[inline]
pub fn with_point(text: &str) -> Option<f64> {
    const POWERS: [f64; 15] =
        [1e0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14];
    let (mut digits, mut decimals) = (0, None);
    for (position, byte) in text.bytes().enumerate() {
        match byte {
            b'0'..=b'9' if position < 15 => digits = 10 * digits + i64::from(byte - b'0'),
            b'.' if position > 0 && decimals.is_none() => {
                decimals = Some(text.len() - position - 1)
            }
            _ => return text.parse().ok(),
        }
    }
    (!text.is_empty()).then(|| digits as f64 / POWERS[decimals.unwrap_or(0)])
}

fn read(text: &str, decimal: char, thousands: char) -> Option<f64> {
    let (sign, text) = match text.strip_prefix(['-', '−']) {
        Some(rest) => ("-", rest),
        None => ("", text.strip_prefix('+').unwrap_or(text)),
    };
    let (mantissa, exponent) = text.split_at(text.find(['e', 'E']).unwrap_or(text.len()));
    let (whole, fraction) = mantissa.split_once(decimal).unwrap_or((mantissa, ""));
    let groups: Vec<&str> =
        whole.split([thousands, ' ', '\u{a0}', '\u{202f}', '\u{2009}', '\'', '’']).collect();
    let is_grouped = |first: &str, rest: &[&str]| {
        (1..=3).contains(&first.len())
            && !first.starts_with('0')
            && rest.iter().all(|group| group.len() == 3)
    };
    let is_digits =
        groups.iter().chain([&fraction]).all(|part| part.bytes().all(|byte| byte.is_ascii_digit()));
    let is_valid = is_digits
        && (groups.len() == 1 || exponent.is_empty() && is_grouped(groups[0], &groups[1..]));
    is_valid.then(|| format!("{sign}{}.{fraction}{exponent}", groups.concat()).parse().ok())?
}

#[cfg(test)]
mod tests {
    use super::*;

    proptest::proptest! {
        #![proptest_config(crate::seeded_cases())]
        #[test]
        fn the_quick_reading_is_the_standard_one(text in "-?[0-9]{0,17}[.]{0,2}[0-9]{0,17}(e-?[0-9])?|[0-9]{0,8}[.][0-9]{0,8}") {
            assert_eq!(with_point(&text), text.parse().ok());
        }
    }

    #[test]
    fn each_spelling_has_its_readings() {
        for (text, point, comma) in [
            ("1.234", Some(1.234), Some(1234.0)),
            ("-12,500", Some(-12_500.0), Some(-12.5)),
            ("0.125", Some(0.125), None),
            ("1234.567", Some(1234.567), None),
            ("1,234.5", Some(1234.5), None),
            ("1.234.567", None, Some(1_234_567.0)),
            ("1\u{a0}234,5", None, Some(1234.5)),
            ("1'234", Some(1234.0), Some(1234.0)),
            ("−1,5E-03", None, Some(-0.0015)),
            ("12 34", None, None),
            ("31.01.2030", None, None),
            ("-", None, None),
        ] {
            assert_eq!(Readings::of(text), Readings { point, comma }, "{text}");
            assert!(
                plain(text).is_none_or(|value| Some(value) == point && comma.is_none()),
                "{text}"
            );
        }
    }
}
