//! This machine as the host of a party's steps.

mod body;
mod line;
pub mod steps;

use std::fs;
use std::path::{Path, PathBuf};
use std::pin::pin;
use std::task::{Context, Poll, Waker};
use std::time::SystemTime;

use zkv_files::{Access, Pending};
use zkv_steps::Result;
use zkv_steps::folder::Market;
use zkv_steps::internal::{Document, Source};

pub use self::body::of_file as content_of;
pub use self::line::pause;
use crate::address::Address;
use crate::draft::Draft;
use crate::host::{Content, Host, Line};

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
        files.iter().try_for_each(|(path, access, _)| create_folders(market, path, *access))?;
        Ok(zkv_files::create_all(files)?)
    }

    fn open(&self, path: &Path) -> Result<Box<dyn Source>> {
        Ok(Box::new(zkv_steps::folder::internal::open(path)?))
    }

    fn draft(&self, path: &Path) -> Result<Box<dyn Draft>> {
        Ok(Box::new(Pending::new(path, Access::Private)?))
    }
}

impl Draft for Pending {
    fn create(
        self: Box<Self>,
        _: &dyn Host,
        market: &Market,
        others: &[(PathBuf, Access, &[u8])],
    ) -> Result<()> {
        market.store(&[])?;
        create_folders(market, self.path(), Access::Private)?;
        Ok(self.create_with(others)?)
    }

    fn into_content(self: Box<Self>) -> Result<Content> {
        content_of(self.file())
    }
}

/// Makes the folders that lie between `private` and a file.
fn create_folders(market: &Market, file: &Path, access: Access) -> Result<()> {
    let private = market.private();
    let within = Vec::from_iter(file.ancestors().skip(1).take_while(|folder| folder.starts_with(&private)));
    Ok(within.into_iter().rev().try_for_each(|folder| zkv_files::create_folder(folder, access))?)
}
