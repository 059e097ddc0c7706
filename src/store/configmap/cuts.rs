//! Where a large policy's text is cut into parts.
//!
//! Each line decides by its own checksum whether a part ends after it, so an edit moves only the
//! cuts next to it. A byte-wise rolling hash does worse here, because policy text repeats so much
//! that it finds few places to cut.

use std::ops::Range;

use flate2::Crc;

const MIN_PART_BYTES: usize = 32 << 10;
const USUAL_PART_BYTES: u64 = 128 << 10;

/// This much text fits a ConfigMap even if it does not compress at all.
pub const MAX_PART_BYTES: usize = 768 << 10;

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
        if is_last || (end - start >= MIN_PART_BYTES && asks_for_a_cut(line)) {
            parts.push(start..end);
            start = end;
        }
    }
    parts
}

/// Each line draws a number below `USUAL_PART_BYTES`, and wins if that is below its own length. So
/// there is about one cut in that many bytes, however long the lines are.
fn asks_for_a_cut(line: &str) -> bool {
    let mut checksum = Crc::new();
    checksum.update(line.as_bytes());
    // The multiplication spreads the checksums of lines that differ only a little.
    let spread = checksum.sum().wrapping_mul(0x9e37_79b1);
    let drawn = (u64::from(spread) * USUAL_PART_BYTES) >> 32;
    drawn < line.len() as u64
}
