//! This machine as the host of a party's steps.

mod line;
pub mod steps;

use std::fs;
use std::path::{Path, PathBuf};
use std::pin::pin;
use std::task::{Context, Poll, Waker};
use std::time::SystemTime;

use zkv_files::Access;
use zkv_steps::Result;
use zkv_steps::folder::Market;
use zkv_steps::internal::Document;

pub use self::line::pause;
use crate::address::Address;
use crate::host::{Host, Line};

/// The system's clock, disk and network.
pub struct Machine;

/// Runs work that waits only on the [`Machine`], which blocks.
pub fn finish<T>(work: impl Future<Output = T>) -> T {
    match pin!(work).poll(&mut Context::from_waker(Waker::noop())) {
        Poll::Ready(value) => value,
        Poll::Pending => unreachable!("the machine blocks, and leaves nothing pending"),
    }
}

impl Host for Machine {
    fn now(&self) -> SystemTime {
        SystemTime::now()
    }

    fn connect(&self, address: &Address) -> Result<Box<dyn Line>> {
        Ok(Box::new(line::Http::new(address)?))
    }

    fn exists(&self, path: &Path) -> bool {
        path.symlink_metadata().is_ok()
    }

    fn read(&self, path: &Path) -> Result<Document> {
        zkv_steps::folder::internal::read(path)
    }

    fn names_in(&self, folder: &Path) -> Vec<String> {
        let entries = fs::read_dir(folder).into_iter().flatten().flatten();
        entries.filter_map(|entry| entry.file_name().into_string().ok()).collect()
    }

    fn replace(&self, path: &Path, access: Access, bytes: &[u8]) -> Result<()> {
        Ok(zkv_files::replace(path, access, bytes)?)
    }

    fn create(&self, market: &Market, files: &[(PathBuf, Access, &[u8])]) -> Result<()> {
        market.store(&[])?;
        let private = market.private();
        for (path, access, _) in files {
            let within =
                Vec::from_iter(path.ancestors().skip(1).take_while(|folder| folder.starts_with(&private)));
            within.into_iter().rev().try_for_each(|folder| zkv_files::create_folder(folder, *access))?;
        }
        Ok(zkv_files::create_all(files)?)
    }
}
