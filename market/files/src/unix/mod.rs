//! Drafts, folders and locks on Unix. A page's WebAssembly has no files, and only needs this to compile.

#![cfg_attr(not(unix), allow(unused_mut, unused_variables))]

mod draft;

use std::fs::{DirBuilder, File};
use std::io;
use std::path::Path;

pub use self::draft::Draft;
use crate::Access;

#[cfg(unix)]
impl Access {
    fn mode(self, widest: u32) -> u32 {
        if self == Self::Private { widest & 0o700 } else { widest }
    }
}

/// Makes a folder whose parent exists, unless it exists too.
pub fn create_folder(path: &Path, access: Access) -> io::Result<()> {
    let mut builder = DirBuilder::new();
    #[cfg(unix)]
    std::os::unix::fs::DirBuilderExt::mode(&mut builder, access.mode(0o777));
    builder.recursive(true).create(path)
}

/// The folder itself is locked, so no file is left behind.
pub fn open_for_lock(folder: &Path) -> io::Result<File> {
    File::open(folder)
}
