//! Compares numbers as JSON spells them, exactly and without rounding.

/// A JSON number, reduced to what every spelling of it shares.
struct Decimal<'a> {
    is_negative: bool,
    /// The digits before and after the point, without zeros at either end. Zero has none.
    whole: &'a str,
    fraction: &'a str,
    /// The number is `0.DIGITS` times ten to this power.
    magnitude: i64,
}

fn is_digits(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit())
}

impl<'a> Decimal<'a> {
    fn parse(text: &'a str) -> Option<Self> {
        let unsigned = text.strip_prefix('-').unwrap_or(text);
        // Most values are words, and end here.
        if !unsigned.starts_with(|c: char| c.is_ascii_digit()) {
            return None;
        }
        let (mantissa, exponent) = unsigned.split_once(['e', 'E']).unwrap_or((unsigned, "0"));
        let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, "0"));
        let has_leading_zero = whole.len() > 1 && whole.starts_with('0');
        if !is_digits(whole) || !is_digits(fraction) || has_leading_zero {
            return None;
        }
        let exponent: i64 = exponent.parse().ok()?;

        let mut whole = whole.trim_start_matches('0');
        let mut fraction = fraction.trim_end_matches('0');
        let mut magnitude = exponent.checked_add(whole.len() as i64)?;
        if whole.is_empty() {
            let significant = fraction.trim_start_matches('0');
            magnitude = magnitude.checked_sub((fraction.len() - significant.len()) as i64)?;
            fraction = significant;
        } else if fraction.is_empty() {
            whole = whole.trim_end_matches('0');
        }
        Some(Self {
            is_negative: unsigned.len() < text.len(),
            whole,
            fraction,
            magnitude,
        })
    }

    fn digits(&self) -> impl Iterator<Item = u8> {
        self.whole.bytes().chain(self.fraction.bytes())
    }

    fn equals(&self, other: &Self) -> bool {
        let is_zero = self.digits().next().is_none();
        let has_same_scale =
            self.is_negative == other.is_negative && self.magnitude == other.magnitude;
        self.digits().eq(other.digits()) && (is_zero || has_same_scale)
    }
}

/// Whether `text` is a JSON number, and one of the others is the same number.
pub fn is_same_number_among<'a>(text: &str, others: impl IntoIterator<Item = &'a str>) -> bool {
    let Some(number) = Decimal::parse(text) else {
        return false;
    };
    let mut numbers = others.into_iter().filter_map(Decimal::parse);
    numbers.any(|other| number.equals(&other))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn spellings_of_one_number_are_the_same_and_no_others_are() {
        let numbers = [
            "3 3.0 3.000 3e0 3E+0 30e-1 0.3e1 0.003e3",
            "30 30.0 3e1 0.30e2",
            "-3 -3.0",
            "0 -0 0.0 0e99",
            "0.05 5e-2 0.050",
            "10.01 1001e-2",
            "9007199254740992",
            "9007199254740993",
        ];
        for (row, ours) in numbers.iter().enumerate() {
            for (other_row, theirs) in numbers.iter().enumerate() {
                for one in ours.split(' ') {
                    for other in theirs.split(' ') {
                        let is_same = is_same_number_among(one, [other]);
                        assert_eq!(is_same, row == other_row, "{one} and {other}");
                    }
                }
            }
        }
    }

    #[test]
    fn what_json_would_refuse_is_no_number() {
        for text in ["03", "3.", ".3e1", "+3", " 3", "3e", "0x3", "3.0.0", "nan"] {
            assert!(!is_same_number_among(text, ["3", text]), "{text}");
        }
    }
}
