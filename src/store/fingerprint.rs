//! Tells whether stored work belongs to a scenario.

use crate::diagnostics::Sources;

/// The 64-bit FNV-1a hash, in hexadecimal.
pub fn checksum(text: &str) -> String {
    const OFFSET_BASIS: u64 = 0xcbf2_9ce4_8422_2325;
    const PRIME: u64 = 0x100_0000_01b3;
    let mut hash = OFFSET_BASIS;
    for byte in text.bytes() {
        hash = (hash ^ u64::from(byte)).wrapping_mul(PRIME);
    }
    format!("{hash:016x}")
}

/// Of the texts of a scenario, its tables and its settings, and of `salt`.
pub fn fingerprint_of(sources: &Sources, salt: &str) -> String {
    let sums: String = sources
        .files
        .iter()
        .map(|file| checksum(&file.text))
        .collect();
    checksum(&(sums + salt))
}
