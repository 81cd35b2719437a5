//! What the machine has to offer.

use std::fs;
use std::path::Path;
use std::sync::LazyLock;

use crate::kernels::driver::Resources;

/// The address space that each further thread reserves for its stack and its heap.
const THREAD_BYTES: f64 = 70e6;

/// The files of a control group that hold its limit, and the line for what it cannot give back.
const GROUP_VERSIONS: [(&str, &str); 2] = [
    ("memory.max", "anon "),
    ("memory.limit_in_bytes", "total_rss "),
];

/// The files of Linux under some root.
#[derive(Clone, Copy)]
struct System<'a>(&'a Path);

fn number_after(path: &Path, label: &str) -> Option<f64> {
    let text = fs::read_to_string(path).ok()?;
    let rest = text.lines().find_map(|line| line.strip_prefix(label))?;
    rest.split_whitespace().next()?.parse().ok()
}

impl System<'_> {
    fn number(self, file: &str, label: &str) -> Option<f64> {
        number_after(&self.0.join(file), label)
    }

    /// What is left under a limit of `ulimit`.
    fn left_under(self, limit: &str, used: &str) -> Option<f64> {
        let used = 1024.0 * self.number("proc/self/status", used).unwrap_or(0.0);
        Some(self.number("proc/self/limits", limit)? - used)
    }

    /// What is left in the process's control groups, and in each that holds one of them.
    fn left_in_groups(self) -> Vec<f64> {
        let text = |file: &str| fs::read_to_string(self.0.join(file)).unwrap_or_default();
        let memberships = text("proc/self/cgroup");
        let mut left = vec![];
        for mount in text("proc/self/mountinfo").lines() {
            let Some((place, kind)) = mount.split_once(" - ") else {
                continue;
            };
            let [_, _, _, root, point, ..] = place.split(' ').collect::<Vec<_>>()[..] else {
                continue;
            };
            let controller = match kind.split(' ').next() {
                Some("cgroup2") => "",
                Some("cgroup") if kind.split([' ', ',']).any(|word| word == "memory") => "memory",
                _ => continue,
            };
            let group = memberships.lines().find_map(|line| {
                let (controllers, group) = line.split_once(':')?.1.split_once(':')?;
                controllers
                    .split(',')
                    .any(|listed| listed == controller)
                    .then_some(group)
            });
            let within = group.and_then(|group| Path::new(group).strip_prefix(root).ok());
            for group in within.unwrap_or(Path::new("")).ancestors() {
                let folder = self.0.join(point.trim_start_matches('/')).join(group);
                for (limit, held) in GROUP_VERSIONS {
                    let held = number_after(&folder.join("memory.stat"), held).unwrap_or(0.0);
                    left.extend(number_after(&folder.join(limit), "").map(|limit| limit - held));
                }
            }
        }
        left
    }

    fn free_memory(self, threads: usize) -> f64 {
        let available = self
            .number("proc/meminfo", "MemAvailable:")
            .map(|kilobytes| 1024.0 * kilobytes);
        let addresses = self.left_under("Max address space", "VmSize:");
        let reserved = THREAD_BYTES * threads as f64;
        let limits = [
            available,
            addresses.map(|left| (left - reserved).max(0.5 * left)),
            self.left_under("Max data size", "VmData:"),
        ];
        limits
            .into_iter()
            .flatten()
            .chain(self.left_in_groups())
            .fold(f64::INFINITY, f64::min)
            .max(0.0)
    }
}

/// Memory is known on Linux. Elsewhere only the checker's limit holds.
pub fn machine_resources() -> Resources {
    static MEMORY: LazyLock<f64> =
        LazyLock::new(|| System(Path::new("/")).free_memory(rayon::current_num_threads()));
    Resources { memory: || *MEMORY }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn free_with(files: &[(&str, &str)]) -> f64 {
        let root = tempfile::tempdir().unwrap();
        for (name, text) in [(
            "proc/meminfo",
            "MemTotal: 9 kB\nMemAvailable:  8000000 kB\n",
        )]
        .iter()
        .chain(files)
        {
            let path = root.path().join(name);
            fs::create_dir_all(path.parent().unwrap()).unwrap();
            fs::write(path, text).unwrap();
        }
        System(root.path()).free_memory(1)
    }

    #[test]
    fn the_tightest_group_around_a_job_counts() {
        let second = [
            (
                "proc/self/mountinfo",
                "30 25 0:26 / /sys/fs/cgroup rw shared:4 - cgroup2 cgroup2 rw\n",
            ),
            ("proc/self/cgroup", "0::/slurm/job_7/step_0\n"),
            ("sys/fs/cgroup/slurm/job_7/step_0/memory.max", "max\n"),
            ("sys/fs/cgroup/slurm/job_7/memory.max", "5000\n"),
            (
                "sys/fs/cgroup/slurm/job_7/memory.stat",
                "anon 1000\nfile 3000\n",
            ),
        ];
        assert_eq!(free_with(&second), 4000.0);
        let first = [
            (
                "proc/self/mountinfo",
                "31 25 0:27 /box /sys/fs/cgroup/memory rw - cgroup cgroup rw,memory\n",
            ),
            (
                "proc/self/cgroup",
                "5:cpu,cpuacct:/other\n4:memory:/box/job\n",
            ),
            (
                "sys/fs/cgroup/memory/memory.limit_in_bytes",
                "9223372036854771712\n",
            ),
            ("sys/fs/cgroup/memory/job/memory.limit_in_bytes", "7000\n"),
        ];
        assert_eq!(free_with(&first), 7000.0);
        assert_eq!(free_with(&[]), 8.192e9);
    }
}
