//! The figures in `/proc` and `/sys`.

use std::fs::read_to_string;
use std::path::Path;

pub fn host_name() -> Option<String> {
    Some(read_to_string("/proc/sys/kernel/hostname").ok()?.trim().into())
}

pub fn memory() -> Option<u64> {
    let groups = read_to_string("/proc/self/cgroup").unwrap_or_default();
    let limits = groups.lines().filter_map(|line| {
        let (controllers, group) = line.split_once(':')?.1.split_once(":/")?;
        let (root, file) = match controllers {
            "" => ("/sys/fs/cgroup", "memory.max"),
            "memory" => ("/sys/fs/cgroup/memory", "memory.limit_in_bytes"),
            _ => return None,
        };
        let limit = |group| read_to_string(Path::new(root).join(group).join(file)).ok()?.trim().parse().ok();
        Path::new(group).ancestors().filter_map(limit).min()
    });
    Some(limits.fold(kibibytes("/proc/meminfo", "MemTotal:")?, u64::min))
}

pub fn resident() -> Option<u64> {
    kibibytes("/proc/self/status", "VmRSS:")
}

/// The bytes in a line such as `MemTotal: 1024 kB`.
fn kibibytes(path: &str, label: &str) -> Option<u64> {
    let text = read_to_string(path).ok()?;
    let figure = text.lines().find_map(|line| line.strip_prefix(label))?.split_whitespace().next()?;
    Some(figure.parse::<u64>().ok()? << 10)
}
