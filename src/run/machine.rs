//! What the machine has to offer.

use crate::kernels::Resources;
use std::sync::OnceLock;

/// Memory is known on Linux, where a container's limit counts too. Elsewhere only the checker's limit holds.
pub fn resources() -> Resources {
    static MEMORY: OnceLock<f64> = OnceLock::new();
    let number_after = |path: &str, label: &str| {
        std::fs::read_to_string(path)
            .ok()?
            .split_once(label)?
            .1
            .split_whitespace()
            .next()?
            .parse::<f64>()
            .ok()
    };
    let memory = MEMORY.get_or_init(|| {
        let limits = [
            number_after("/proc/meminfo", "MemAvailable:").map(|kilobytes| 1024.0 * kilobytes),
            number_after("/sys/fs/cgroup/memory.max", ""),
        ];
        limits.into_iter().flatten().fold(f64::INFINITY, f64::min)
    });
    Resources { memory: *memory }
}
