//! IP addresses and their ranges. An IPv4-mapped address is IPv4.

use std::fmt;
use std::net::IpAddr;
use std::str::FromStr;

use ipnet::IpNet;

/// The bits of an IPv6 address that come before an IPv4 address mapped into it.
const MAPPING_BITS: u8 = 96;

pub fn parse_address(text: &str) -> Option<IpAddr> {
    Some(text.parse::<IpAddr>().ok()?.to_canonical())
}

/// A range such as `192.0.2.0/24`, or one address.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct AddressRange(IpNet);

#[derive(Debug, thiserror::Error)]
pub enum RangeError {
    #[error("{0:?} is not a range of addresses; write one such as 192.0.2.0/24 or 2001:db8::/32")]
    Malformed(String),
    #[error("{0} has bits beyond its prefix; write {meant}, or the one address", meant = .0.trunc())]
    StrayBits(IpNet),
}

impl FromStr for AddressRange {
    type Err = RangeError;

    fn from_str(text: &str) -> Result<Self, RangeError> {
        let malformed = || RangeError::Malformed(text.to_owned());
        // `IpNet` would take `010` for ten, which other programs take for eight.
        let (first, _) = text.split_once('/').unwrap_or((text, ""));
        let first: IpAddr = first.parse().map_err(|_| malformed())?;
        let range = match text.contains('/') {
            true => text.parse().map_err(|_| malformed())?,
            false => IpNet::from(first),
        };
        if range != range.trunc() {
            return Err(RangeError::StrayBits(range));
        }
        if first.to_canonical() == first {
            return Ok(Self(range));
        }
        let length = range.prefix_len().saturating_sub(MAPPING_BITS);
        let unmapped = IpNet::new(first.to_canonical(), length);
        unmapped.map(Self).map_err(|_| malformed())
    }
}

impl AddressRange {
    pub fn contains(&self, address: IpAddr) -> bool {
        self.0.contains(&address.to_canonical())
    }

    /// Its first and last address, and the two just outside.
    pub fn edges(&self) -> [IpAddr; 4] {
        let moved = |address, by: i8| match address {
            IpAddr::V4(own) => {
                IpAddr::from(own.to_bits().wrapping_add_signed(by.into()).to_be_bytes())
            }
            IpAddr::V6(own) => {
                IpAddr::from(own.to_bits().wrapping_add_signed(by.into()).to_be_bytes())
            }
        };
        let (first, last) = (self.0.network(), self.0.broadcast());
        [first, last, moved(last, 1), moved(first, -1)]
    }
}

impl fmt::Display for AddressRange {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_mapped_address_is_ipv4_on_either_side() {
        for (range, address, is_inside) in [
            ("192.0.2.0/24", "192.0.2.255", true),
            ("192.0.2.0/24", "::ffff:192.0.2.7", true),
            ("::ffff:192.0.2.0/120", "192.0.2.7", true),
            ("192.0.2.0/24", "192.0.3.0", false),
            ("192.0.2.7", "192.0.2.7", true),
            ("::/0", "::ffff:192.0.2.7", false),
            ("0.0.0.0/0", "2001:db8::1", false),
        ] {
            let range: AddressRange = range.parse().unwrap();
            let parsed = parse_address(address).unwrap();
            assert_eq!(range.contains(parsed), is_inside, "{address} in {range}");
        }
    }

    #[test]
    fn a_range_that_could_be_read_in_two_ways_is_refused() {
        for text in [
            "192.0.2.7/24",
            "010.0.0.0/8",
            "192.0.2.0/33",
            "192.0.2/24",
            "192.0.2.0/",
            "",
        ] {
            assert!(text.parse::<AddressRange>().is_err(), "{text}");
        }
    }
}
