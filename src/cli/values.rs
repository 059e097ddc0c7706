//! Values of flags that people write in more than one way.

use std::net::{Ipv4Addr, SocketAddr};

use jiff::tz::TimeZone;
use jiff::{Span, Timestamp};

use crate::api::parse_time;

/// A time with its zone, `now`, or a span from now such as `+3h` or `-2d`.
pub fn time(text: &str) -> Result<Timestamp, &'static str> {
    time_as_of(text, Timestamp::now()).ok_or(
        "write a time with its zone, such as 2027-01-01T00:00:00Z, or a span from now, such as +3h \
         or -2d",
    )
}

fn time_as_of(text: &str, now: Timestamp) -> Option<Timestamp> {
    if text == "now" {
        return Some(now);
    }
    if !text.starts_with(['+', '-']) {
        return parse_time(text);
    }
    after(now, text.parse().ok()?)
}

/// `None` if that is off the calendar.
pub fn after(start: Timestamp, span: Span) -> Option<Timestamp> {
    // Days and years have a length only in a time zone.
    let end = start.to_zoned(TimeZone::UTC).checked_add(span).ok()?;
    Some(end.timestamp())
}

/// No name is looked up, so that where a server listens never depends on a resolver.
pub fn listen_address(text: &str) -> Result<SocketAddr, &'static str> {
    const FIX: &str = "write an IP address or localhost, and a port, such as localhost:8080 or \
                       0.0.0.0:8080; a port alone is for this machine only";
    if let Ok(address) = text.parse() {
        return Ok(address);
    }
    let port = match text.split_once(':') {
        None => text,
        Some((host, port)) if host.eq_ignore_ascii_case("localhost") => port,
        // Some programs take `:8080` for every interface, and some for loopback.
        Some(_) => return Err(FIX),
    };
    let port = port.parse().map_err(|_| FIX)?;
    Ok(SocketAddr::from((Ipv4Addr::LOCALHOST, port)))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_time_may_be_a_span_from_now() {
        let now = "2027-01-01T12:00:00Z".parse().unwrap();
        let read = |text| time_as_of(text, now).map(|time| time.to_string());
        for (text, expected) in [
            ("now", "2027-01-01T12:00:00Z"),
            ("+3h", "2027-01-01T15:00:00Z"),
            ("+1h30m", "2027-01-01T13:30:00Z"),
            ("-2d", "2026-12-30T12:00:00Z"),
            ("+1y", "2028-01-01T12:00:00Z"),
            ("2027-06-01T02:00:00+02:00", "2027-06-01T00:00:00Z"),
        ] {
            assert_eq!(read(text).as_deref(), Some(expected), "{text}");
        }
        for doubtful in ["3h", "+3", "+", "2027-01-01", "+19000y", "--user"] {
            assert_eq!(read(doubtful), None, "{doubtful}");
        }
    }

    #[test]
    fn only_an_ip_address_listens_beyond_this_machine() {
        for text in ["localhost:8080", "LOCALHOST:8080", "8080", "127.0.0.1:8080"] {
            assert_eq!(listen_address(text).unwrap().to_string(), "127.0.0.1:8080");
        }
        assert_eq!(listen_address("[::1]:80").unwrap().to_string(), "[::1]:80");
        for doubtful in [":8080", "localhost", "example.com:80", "localhost:99999"] {
            assert!(listen_address(doubtful).is_err(), "{doubtful}");
        }
    }
}
