//! Keeping two commands from changing one folder at once.

use std::fs::{File, TryLockError};
use std::path::Path;
use std::thread;
use std::time::{Duration, Instant};

use crate::{Cause, Error, Result, system};

/// Long enough for a few seals to take their turns, and far shorter than a large proof.
const PATIENCE: Duration = Duration::from_secs(5);
const GLANCE: Duration = Duration::from_millis(20);

/// A lock on a folder, until it is dropped or the process ends.
///
/// Where the file system has no locks, or there is no such folder, nothing is held.
#[derive(Debug)]
pub struct Lock {
    _folder: Option<File>,
}

impl Lock {
    /// For a command that changes what others in the folder rely on.
    pub fn alone(folder: &Path) -> Result<Self> {
        Self::take(folder, File::try_lock, PATIENCE)
    }

    /// For a command that relies on the folder, and may run beside others that only rely on it.
    pub fn shared(folder: &Path) -> Result<Self> {
        Self::take(folder, File::try_lock_shared, PATIENCE)
    }

    fn take(
        path: &Path,
        try_lock: fn(&File) -> std::result::Result<(), TryLockError>,
        patience: Duration,
    ) -> Result<Self> {
        // Opening a pipe could block for ever.
        let folder = path.is_dir().then(|| system::open_for_lock(path).ok()).flatten();
        let started = Instant::now();
        while let Some(Err(TryLockError::WouldBlock)) = folder.as_ref().map(try_lock) {
            if started.elapsed() >= patience {
                return Err(Error::new(path, Cause::Busy));
            }
            thread::sleep(GLANCE);
        }
        Ok(Self { _folder: folder })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_folder_is_changed_only_when_nobody_relies_on_it() {
        let folder = tempfile::tempdir().unwrap();
        let is_free = |try_lock| Lock::take(folder.path(), try_lock, Duration::ZERO).is_ok();
        let relying = Lock::shared(folder.path()).unwrap();
        assert!(is_free(File::try_lock_shared));
        assert!(!is_free(File::try_lock));
        drop(relying);
        let _changing = Lock::alone(folder.path()).unwrap();
        assert!(!is_free(File::try_lock_shared));
    }
}
