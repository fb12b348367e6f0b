//! Where each of a hub's files lives, and how one gets there whole and durably.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use tempfile::NamedTempFile;
use zkv_core::keys::MarketId;
use zkv_core::market::PartyName;
use zkv_files::{Access, Error, Result};
use zkv_steps::folder::Market;

/// The folder that `--state` names.
pub struct StateFolder(pub PathBuf);

impl StateFolder {
    pub fn store(&self) -> PathBuf {
        self.0.join("hub.db")
    }

    pub fn operator_key(&self) -> PathBuf {
        self.0.join("operator.key")
    }

    pub fn webhook_secret(&self) -> PathBuf {
        self.0.join("webhook.secret")
    }

    /// The steps' state folder, which has the record of proved openings.
    pub fn steps_state(&self) -> PathBuf {
        self.0.join("state")
    }

    pub fn market(&self, id: MarketId) -> Market {
        Market::at(self.markets().join(id.to_string()))
    }

    /// A market's locked uploads, each under its provider's name and its hash.
    pub fn uploads(&self, id: MarketId) -> PathBuf {
        self.market(id).root().join("uploads")
    }

    pub fn upload(&self, id: MarketId, name: &PartyName, hash: &[u8; 32]) -> PathBuf {
        self.uploads(id).join(format!("{name}.{}", hex::encode(hash)))
    }

    pub fn encrypted_receipt(&self, id: MarketId, name: &PartyName) -> PathBuf {
        self.market(id).private().join(format!("{name}.receipt.age"))
    }

    fn markets(&self) -> PathBuf {
        self.0.join("markets")
    }

    fn drafts(&self) -> PathBuf {
        self.0.join("drafts")
    }

    /// Makes the folders within, and removes the drafts that a killed hub left.
    pub fn prepare(&self) -> Result<()> {
        remove_folder(&self.drafts())?;
        create_folders(&[self.drafts(), self.markets()])
    }

    pub fn create_market(&self, id: MarketId) -> Result<()> {
        let market = self.market(id);
        create_folders(&[market.root().into(), market.public(), market.private(), self.uploads(id)])
    }

    pub fn draft(&self) -> Result<Draft> {
        let drafts = self.drafts();
        NamedTempFile::new_in(&drafts).map(Draft).map_err(|error| Error::unwritable(&drafts, error))
    }

    /// Writes a whole file durably, in place of any that has its name.
    pub fn write(&self, path: &Path, bytes: &[u8]) -> Result<()> {
        let mut draft = self.draft()?;
        draft.append(bytes)?;
        draft.finish()?.place(path)
    }
}

/// A file that is being written out of sight. Dropping it removes it.
pub struct Draft(NamedTempFile);

/// A draft whose bytes are on the disk.
pub struct Finished(NamedTempFile);

impl Draft {
    pub fn append(&mut self, bytes: &[u8]) -> Result<()> {
        self.file().write_all(bytes).map_err(|error| Error::unwritable(self.0.path(), error))
    }

    pub fn file(&self) -> &File {
        self.0.as_file()
    }

    pub fn finish(self) -> Result<Finished> {
        self.file().sync_all().map_err(|error| Error::unwritable(self.0.path(), error))?;
        Ok(Finished(self.0))
    }
}

impl Finished {
    /// Gives it its name, durably.
    pub fn place(self, path: &Path) -> Result<()> {
        self.0.persist(path).map_err(|error| Error::unwritable(path, error.error))?;
        sync_parent(path)
    }
}

/// Removes a file, if it is there.
pub fn remove_file(path: &Path) -> Result<()> {
    removed(path, fs::remove_file(path))
}

/// Removes a folder with all that it holds, if it is there.
pub fn remove_folder(path: &Path) -> Result<()> {
    removed(path, fs::remove_dir_all(path))
}

fn removed(path: &Path, result: io::Result<()>) -> Result<()> {
    match result {
        Err(error) if error.kind() != io::ErrorKind::NotFound => Err(Error::unwritable(path, error)),
        _ => Ok(()),
    }
}

fn create_folders(folders: &[PathBuf]) -> Result<()> {
    for folder in folders {
        zkv_files::create_folder(folder, Access::Private)?;
        sync_parent(folder)?;
    }
    Ok(())
}

fn sync_parent(path: &Path) -> Result<()> {
    let parent = path.parent().expect("it lies within the state folder");
    File::open(parent).and_then(|folder| folder.sync_all()).map_err(|error| Error::unwritable(parent, error))
}
