//! Drafts, folders and locks on Windows.

mod calls;
mod draft;

use std::fs::{self, File};
use std::io;
use std::os::windows::fs::OpenOptionsExt;
use std::path::{Component, Path, PathBuf, Prefix};

use windows_sys::Win32::Storage::FileSystem::FILE_ATTRIBUTE_HIDDEN;

pub use self::draft::Draft;
use crate::{Access, folder_of};

const LOCK_FILE: &str = ".zkv-lock";

/// Makes a folder whose parent exists, unless it exists too.
pub fn create_folder(path: &Path, access: Access) -> io::Result<()> {
    let made = literal(path).and_then(|path| match access {
        Access::Public => fs::create_dir(path),
        Access::Private => calls::create_private_folder(&path),
    });
    if path.is_dir() { Ok(()) } else { made }
}

/// Windows cannot lock a folder, so a hidden file in it stands for it.
pub fn open_for_lock(folder: &Path) -> io::Result<File> {
    let path = folder.join(LOCK_FILE);
    // Reading is enough for a lock, and may be all that the folder allows.
    File::open(&path).or_else(|_| {
        File::options().write(true).create(true).truncate(false).attributes(FILE_ATTRIBUTE_HIDDEN).open(&path)
    })
}

/// The path in the form that has no limit of 260 characters. It refuses a name that would be no ordinary file's.
fn literal(path: &Path) -> io::Result<PathBuf> {
    let refuse = |reason| Err(io::Error::new(io::ErrorKind::InvalidFilename, reason));
    let path = std::path::absolute(path)?;
    if matches!(prefix(&path), Some(Prefix::DeviceNS(_))) {
        return refuse("Windows keeps that name for a device");
    }
    let Some(name) = path.file_name() else { return Ok(path) };
    // After a colon comes the name of a hidden stream in another file.
    if name.to_string_lossy().contains([':', '*', '?', '"', '<', '>', '|']) {
        return refuse("on Windows a name cannot hold : * ? \" < > |");
    }
    Ok(resolved(folder_of(&path)).join(name))
}

/// Some drives' drivers cannot resolve a path, and the usual form will do for most.
fn resolved(folder: &Path) -> PathBuf {
    folder.canonicalize().unwrap_or_else(|_| folder.into())
}

fn prefix(path: &Path) -> Option<Prefix<'_>> {
    match path.components().next()? {
        Component::Prefix(prefix) => Some(prefix.kind()),
        _ => None,
    }
}

#[cfg(test)]
mod tests {
    use std::thread;
    use std::time::Duration;

    use windows_sys::Win32::Storage::FileSystem::FILE_SHARE_READ;

    use super::*;
    use crate::{Cause, create_all, read, replace, save};

    #[test]
    fn devices_and_streams_are_refused() {
        let folder = tempfile::tempdir().unwrap();
        for name in ["nul", "NUL", "pay.csv:hidden", "what?.csv"] {
            let path = folder.path().join(name);
            for result in [replace(&path, Access::Private, b"1"), crate::create_folder(&path, Access::Public)]
            {
                assert!(matches!(result.unwrap_err().cause, Cause::BadPath(_)), "{name}");
            }
        }
        assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 0);
    }

    #[test]
    fn a_name_in_another_case_is_taken() {
        let folder = tempfile::tempdir().unwrap();
        let create = |name, bytes| create_all(&[(folder.path().join(name), Access::Private, bytes)]);
        create("north.opening", b"1").unwrap();
        assert!(matches!(create("North.opening", b"2").unwrap_err().cause, Cause::Taken));
        assert_eq!(read(&folder.path().join("north.opening")).unwrap(), b"1");
    }

    #[test]
    fn a_path_may_be_longer_than_260_characters() {
        let folder = tempfile::tempdir().unwrap();
        let deep = folder.path().join("a".repeat(150)).join("b".repeat(150));
        crate::create_folder(&deep, Access::Private).unwrap();
        create_all(&[(deep.join("key"), Access::Private, b"1")]).unwrap();
        replace(&deep.join("key"), Access::Private, b"2").unwrap();
        assert_eq!(read(&deep.join("key")).unwrap(), b"2");
    }

    #[test]
    fn a_result_that_another_program_has_open_is_kept_until_that_lets_go() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("pay.csv");
        save(&path, "name\nold").unwrap();
        let spreadsheet = File::options().read(true).share_mode(FILE_SHARE_READ).open(&path).unwrap();
        let error = save(&path, "name\nnew").unwrap_err().to_string();
        assert!(error.contains("another program has it open") && error.contains("Close it"), "{error}");
        assert_eq!(read(&path).unwrap(), b"name\nold");
        assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1);

        thread::spawn(move || {
            thread::sleep(Duration::from_millis(50));
            drop(spreadsheet);
        });
        save(&path, "name\nnew").unwrap();
        assert_eq!(read(&path).unwrap(), b"name\nnew");
    }

    #[test]
    fn a_draft_goes_with_a_process_that_never_cleans_up() {
        let folder = tempfile::tempdir().unwrap();
        Draft::write(&folder.path().join("key"), Access::Private, b"1").unwrap().abandon();
        assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 0);
    }
}
