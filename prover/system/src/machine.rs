//! What the system tells of this machine and this process. Where it tells nothing, each figure has a fallback.

#[cfg(not(any(windows, target_os = "macos", target_os = "freebsd")))]
mod linux;
#[cfg(any(windows, target_os = "macos", target_os = "freebsd"))]
mod others;

#[cfg(not(any(windows, target_os = "macos", target_os = "freebsd")))]
use linux as system;
#[cfg(any(windows, target_os = "macos", target_os = "freebsd"))]
use others as system;

/// Assumed where the system does not tell.
const FALLBACK_MEMORY: u64 = 8 << 30;

/// This machine's name.
pub fn host_name() -> String {
    system::host_name().unwrap_or_else(|| "worker".into())
}

/// The machine's memory, or on Linux the lowest limit of this process's control groups.
pub fn memory() -> u64 {
    system::memory().unwrap_or(FALLBACK_MEMORY)
}

/// This process's resident bytes.
pub fn resident() -> Option<u64> {
    system::resident()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_system_tells_each_figure() {
        assert!(!system::host_name().unwrap().is_empty());
        let resident = system::resident().unwrap();
        assert!((100_000..system::memory().unwrap()).contains(&resident), "{resident}");
    }
}
