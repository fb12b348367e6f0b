//! What Linux tells of this machine and this process. Elsewhere, each figure has a fallback.

use std::fs::read_to_string;
use std::path::Path;

/// Assumed where the system does not tell.
const FALLBACK_MEMORY: u64 = 8 << 30;

/// This machine's name.
pub fn host_name() -> String {
    read_to_string("/proc/sys/kernel/hostname").map_or("worker".into(), |name| name.trim().into())
}

/// The machine's memory, or the lowest limit of this process's control groups.
pub fn memory() -> u64 {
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
    limits.fold(kibibytes("/proc/meminfo", "MemTotal:").unwrap_or(FALLBACK_MEMORY), u64::min)
}

/// This process's resident bytes.
pub fn resident() -> Option<u64> {
    kibibytes("/proc/self/status", "VmRSS:")
}

/// The bytes in a line such as `MemTotal: 1024 kB`.
fn kibibytes(path: &str, label: &str) -> Option<u64> {
    let text = read_to_string(path).ok()?;
    let figure = text.lines().find_map(|line| line.strip_prefix(label))?.split_whitespace().next()?;
    Some(figure.parse::<u64>().ok()? << 10)
}
