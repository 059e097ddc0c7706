//! Compares numbers as JSON spells them, exactly and without rounding.

use std::cmp::Ordering;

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

fn is_positive_whole(text: &str) -> bool {
    is_digits(text) && !text.starts_with('0')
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

    /// -1, 0 or 1.
    fn sign(&self) -> i8 {
        match (self.digits().next(), self.is_negative) {
            (None, _) => 0,
            (Some(_), true) => -1,
            (Some(_), false) => 1,
        }
    }

    fn compare(&self, other: &Self) -> Ordering {
        let by_size = || {
            let by_magnitude = self.magnitude.cmp(&other.magnitude);
            by_magnitude.then_with(|| self.digits().cmp(other.digits()))
        };
        match (self.sign(), other.sign()) {
            (1, 1) => by_size(),
            (-1, -1) => by_size().reverse(),
            (ours, theirs) => ours.cmp(&theirs),
        }
    }

    /// With these digits in place of its own.
    fn spelt_with(&self, digits: &str) -> String {
        let sign = if self.is_negative { "-" } else { "" };
        format!("{sign}0.{digits}e{}", self.magnitude)
    }
}

pub fn is_number(text: &str) -> bool {
    Decimal::parse(text).is_some()
}

/// `None` unless both are JSON numbers.
pub fn compare_numbers(one: &str, other: &str) -> Option<Ordering> {
    // Most numbers in requests are like this, and the longer of two is the larger.
    if is_positive_whole(one) && is_positive_whole(other) {
        return Some((one.len(), one).cmp(&(other.len(), other)));
    }
    Some(Decimal::parse(one)?.compare(&Decimal::parse(other)?))
}

/// Numbers on both sides of this one. Nothing of up to `width` digits lies between it and the last
/// two, unless it is zero. Each `variant` gives others.
pub fn numbers_beside(text: &str, width: usize, variant: u16) -> Vec<String> {
    let Some(number) = Decimal::parse(text) else {
        return Vec::new();
    };
    // These make better examples, where they will do.
    let whole = if number.sign() == 0 {
        Some(0)
    } else {
        text.parse::<i64>().ok()
    };
    let step = 1 + i128::from(variant);
    let plain = whole
        .into_iter()
        .flat_map(|whole| [step, -step].map(|by| i128::from(whole) + by));
    let mut all: Vec<_> = plain.map(|whole| whole.to_string()).collect();

    let mut digits: String = number.digits().map(char::from).collect();
    if let Some(last) = digits.pop().and_then(|last| last.to_digit(10)) {
        let larger = format!("{digits}{last}");
        let smaller = format!("{digits}{}", last - 1);
        all.push(number.spelt_with(&format!("{larger:0<width$}0{variant}1")));
        all.push(number.spelt_with(&format!("{smaller:9<width$}9{variant}1")));
    }
    all
}

/// The same number, with so many more zeros.
pub fn respelt_number(text: &str, zeros: usize) -> Option<String> {
    Decimal::parse(text)?;
    let (mantissa, exponent) = text.split_at(text.find(['e', 'E']).unwrap_or(text.len()));
    let point = if mantissa.contains('.') { "" } else { "." };
    Some(format!("{mantissa}{point}{}{exponent}", "0".repeat(zeros)))
}

/// Whether `text` is a JSON number, and one of the others is the same number.
pub fn is_same_number_among<'a>(text: &str, others: impl IntoIterator<Item = &'a str>) -> bool {
    let Some(number) = Decimal::parse(text) else {
        return false;
    };
    let mut numbers = others.into_iter().filter_map(Decimal::parse);
    numbers.any(|other| number.compare(&other).is_eq())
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
