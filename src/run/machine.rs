//! What the machine has to offer.

use std::fs;
use std::sync::LazyLock;

use crate::kernels::driver::Resources;

fn number_after(path: &str, label: &str) -> Option<f64> {
    let text = fs::read_to_string(path).ok()?;
    let (_, rest) = text.split_once(label)?;
    rest.split_whitespace().next()?.parse().ok()
}

/// Memory is known on Linux, where a container's limit counts too. Elsewhere only the checker's
/// limit holds.
pub fn machine_resources() -> Resources {
    static MEMORY: LazyLock<f64> = LazyLock::new(|| {
        let available =
            number_after("/proc/meminfo", "MemAvailable:").map(|kilobytes| 1024.0 * kilobytes);
        let of_container = number_after("/sys/fs/cgroup/memory.max", "");
        [available, of_container]
            .into_iter()
            .flatten()
            .fold(f64::INFINITY, f64::min)
    });
    Resources { memory: *MEMORY }
}
