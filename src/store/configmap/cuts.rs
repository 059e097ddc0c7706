//! Where a large policy is cut.
//!
//! Each line decides by its own checksum whether there is a cut after it, so an edit moves only the
//! cuts next to it. A byte-wise rolling hash does worse here, because policy text repeats so much
//! that it finds few places to cut.

use std::ops::Range;

use flate2::Crc;

const MIN_PART_BYTES: usize = 32 << 10;
const USUAL_PART_BYTES: u64 = 128 << 10;

/// This much text fits a ConfigMap even if it does not compress at all.
pub const MAX_PART_BYTES: usize = 768 << 10;

/// The parts of format 1.
pub fn cut(json: &str) -> Vec<Range<usize>> {
    let mut parts = Vec::new();
    let mut start = 0;
    let mut end = 0;
    for line in json.split_inclusive('\n') {
        end += line.len();
        while end - start > MAX_PART_BYTES {
            parts.push(start..start + MAX_PART_BYTES);
            start += MAX_PART_BYTES;
        }
        let is_last = end == json.len();
        let is_long_enough = end - start >= MIN_PART_BYTES;
        if is_last || (is_long_enough && asks_for_a_cut(line, line.len(), USUAL_PART_BYTES)) {
            parts.push(start..end);
            start = end;
        }
    }
    parts
}

/// Each item draws a number below `usual`, and wins if that is below its own size. So there is about
/// one cut in that many bytes, however large the items are.
fn asks_for_a_cut(name: &str, bytes: usize, usual: u64) -> bool {
    let mut checksum = Crc::new();
    checksum.update(name.as_bytes());
    // The multiplication spreads the checksums of names that differ only a little.
    let spread = checksum.sum().wrapping_mul(0x9e37_79b1);
    let drawn = (u64::from(spread) * usual) >> 32;
    drawn < bytes as u64
}

/// Says after which of a sequence of items a piece of format 2 ends.
pub struct Cutter {
    usual_bytes: usize,
    since_last_cut: usize,
}

impl Cutter {
    pub fn new(usual_bytes: usize) -> Self {
        Self {
            usual_bytes,
            since_last_cut: 0,
        }
    }

    /// A piece has at least half the usual bytes. It ends at twice as many, whatever the names are.
    pub fn cuts_after(&mut self, name: &str, bytes: usize) -> bool {
        let half = self.usual_bytes / 2;
        self.since_last_cut += bytes;
        let is_cut = self.since_last_cut >= 2 * self.usual_bytes
            || (self.since_last_cut >= half && asks_for_a_cut(name, bytes, half as u64));
        if is_cut {
            self.since_last_cut = 0;
        }
        is_cut
    }
}
