//! The values among which the search chooses: some of each class that a problem's tests tell apart.

use std::net::IpAddr;

use foldhash::HashSet;

use super::slot::Slot;
use crate::engine::analysis::classes::{Allowance, TooComplex};
use crate::engine::analysis::stand_in::unused_name;
use crate::engine::document::{Check, Test};
use crate::engine::request::Subject;
use crate::engine::rules::attributes::Reading;
use crate::engine::rules::conditions::id_of;
use crate::engine::text::{AttributeKey, numbers_beside, parse_address, respelt_number};

/// What making one value costs, and what it takes besides its text.
const STEPS_PER_VALUE: usize = 20;
const BYTES_PER_VALUE: usize = 100;

/// For a problem whose ranges leave out a whole family of addresses.
const SOME_ADDRESSES: [&str; 2] = ["192.0.2.1", "2001:db8::1"];

/// Those that make the plainest examples come first.
struct Universe<'b> {
    values: Vec<String>,
    seen: HashSet<String>,
    /// How many different values of one class may be needed: two sides of a comparison may have to
    /// differ, or to share a value that nothing else has.
    variants: u16,
    allowance: Allowance<'b>,
}

pub fn values_for(
    tests: &[&Test],
    slots: &[Slot],
    allowance: Allowance,
) -> Result<Vec<String>, TooComplex> {
    let comparisons = tests.iter().filter(|test| test.value_from().is_some());
    let mut universe = Universe {
        values: Vec::new(),
        seen: HashSet::default(),
        variants: u16::try_from(1 + comparisons.count()).map_err(|_| TooComplex)?,
        allowance,
    };
    let has_bounds = tests
        .iter()
        .any(|test| matches!(test.check, Check::AtMost(_) | Check::AtLeast(_)));
    let has_ranges = tests.iter().any(|test| !test.ranges().is_empty());

    universe.add_present_values(slots)?;
    let spelt = tests.iter().flat_map(|test| test.values());
    universe.add(spelt.map(ToString::to_string))?;
    universe.add_fresh_values(slots, has_bounds || has_ranges)?;
    if has_bounds {
        universe.add_for_each(numbers_beside)?;
    }
    if has_ranges {
        let ranges = tests.iter().flat_map(|test| test.ranges());
        universe.add(
            ranges
                .flat_map(|range| range.edges())
                .map(|edge| edge.to_string()),
        )?;
        universe.add(SOME_ADDRESSES.map(String::from))?;
        universe.add_for_each(|text, _, variant| Vec::from_iter(respelt_address(text, variant)))?;
    }

    // Some comparisons take two spellings for the same, and others do not.
    if slots
        .iter()
        .any(|slot| slot.key.is_own_field() || slot.confine.is_some())
    {
        universe.add_for_each(|text, _, variant| {
            Vec::from_iter(respelt_number(text, 1 + usize::from(variant)))
        })?;
    }
    if slots.iter().any(|slot| slot.key.is_own_field()) {
        universe.add(["other@example.com".to_owned()])?;
        universe.add_for_each(|text, _, variant| Vec::from_iter(recased_address(text, variant)))?;
    }
    Ok(universe.values)
}

impl Universe<'_> {
    fn add(&mut self, values: impl IntoIterator<Item = String>) -> Result<(), TooComplex> {
        for value in values {
            self.allowance.spend(STEPS_PER_VALUE)?;
            if self.seen.insert(value.clone()) {
                self.allowance.hold(BYTES_PER_VALUE + 2 * value.len())?;
                self.values.push(value);
            }
        }
        Ok(())
    }

    /// `derive` is given each value so far, the length of the longest, and each variant.
    fn add_for_each(
        &mut self,
        derive: impl Fn(&str, usize, u16) -> Vec<String>,
    ) -> Result<(), TooComplex> {
        let known = self.values.clone();
        let width = known.iter().map(String::len).max().unwrap_or(0);
        for variant in 0..self.variants {
            for text in &known {
                self.allowance.spend(STEPS_PER_VALUE)?;
                self.add(derive(text, width, variant))?;
            }
        }
        Ok(())
    }

    fn add_present_values(&mut self, slots: &[Slot]) -> Result<(), TooComplex> {
        for slot in slots {
            self.add(slot.replaceable.map(str::to_owned))?;
            match slot.reading() {
                Some(Reading::Identity(Subject::User { name, .. })) => {
                    self.add([name.to_owned()])?
                }
                Some(Reading::Identity(account)) => self.add(id_of(account))?,
                Some(Reading::Value(value)) => {
                    self.add(value.as_slice().iter().map(ToString::to_string))?
                }
                None => {}
            }
        }
        Ok(())
    }

    /// Values that nothing spells out, also within the classes of the name and the namespace.
    fn add_fresh_values(&mut self, slots: &[Slot], needs_numbers: bool) -> Result<(), TooComplex> {
        let mut stems = vec!["other".to_owned()];
        for slot in slots {
            let (Some(confine), Some(own)) = (slot.confine, slot.replaceable) else {
                continue;
            };
            if needs_numbers && confine.is_a_prefix_of_numbers(own) {
                return Err(TooComplex);
            }
            let joint = if *slot.key == AttributeKey::ResourceNamespace {
                '.'
            } else {
                '-'
            };
            stems.push(format!("{own}{joint}other"));
        }
        // A stem may turn out to be spelt out by a selector, or to be someone's name.
        for stem in stems
            .iter()
            .cycle()
            .take(stems.len() * usize::from(self.variants + 1))
        {
            let fresh = unused_name(stem, |name| self.seen.contains(name));
            self.add([fresh])?;
        }
        Ok(())
    }
}

/// The same address in other words, which no test of `In` has.
fn respelt_address(text: &str, variant: u16) -> Option<String> {
    let address = match parse_address(text)? {
        IpAddr::V4(address) => address.to_ipv6_mapped(),
        IpAddr::V6(address) => address,
    };
    let width = 4 - usize::from(variant % 4);
    Some(
        address
            .segments()
            .map(|segment| format!("{segment:0width$x}"))
            .join(":"),
    )
}

/// An e-mail address with the case of some letters changed. Each variant changes others.
fn recased_address(text: &str, variant: u16) -> Option<String> {
    let mut kept = usize::from(variant);
    let flip = |letter: char| match letter.is_ascii_alphabetic() {
        true if kept > 0 => {
            kept -= 1;
            letter
        }
        true => char::from(letter as u8 ^ 0x20),
        false => letter,
    };
    text.contains('@').then(|| text.chars().map(flip).collect())
}
