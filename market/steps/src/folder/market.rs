//! Where each file of a market lives.

use std::path::{Path, PathBuf};

use zeroize::Zeroizing;
use zkv_core::market::PartyName;
use zkv_files::Access;

use crate::Result;

/// A file that cannot be made again: its path, who may read it, and its bytes.
pub type NewFile = (PathBuf, Access, Zeroizing<Vec<u8>>);

/// One party's folder for one market: `public/`, which anyone may see, and `private/`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Market {
    root: PathBuf,
}

impl Market {
    /// The folder at `root`, which need not exist yet.
    pub fn at(root: impl Into<PathBuf>) -> Self {
        Self { root: root.into() }
    }

    /// The buyer's terms.
    pub fn terms(&self) -> PathBuf {
        self.public().join("terms.json")
    }

    /// A party's commitment.
    pub fn commitment(&self, name: &PartyName) -> PathBuf {
        self.public().join(format!("{name}.commitment"))
    }

    /// The roster, in a market with a beacon.
    pub fn roster(&self) -> PathBuf {
        self.public().join("roster.json")
    }

    /// The buyer's signature on the roster, in a market that waits for a drand round.
    pub fn pledge(&self) -> PathBuf {
        self.public().join("pledge.json")
    }

    /// What a party saw when it sent its opening. It lies beside its commitment.
    pub fn sighting(&self, name: &PartyName) -> PathBuf {
        sighting_beside(&self.commitment(name), name)
    }

    /// The sealed statement.
    pub fn statement(&self) -> PathBuf {
        self.public().join("statement.json")
    }

    /// A statement or a roster from before some provider was dropped, by its fingerprint or hash.
    pub(crate) fn superseded(&self, digest: [u8; 32]) -> PathBuf {
        self.public().join(format!("superseded-{}.json", hex::encode(&digest[..8])))
    }

    /// The proof.
    pub fn proof(&self) -> PathBuf {
        self.public().join("proof.zkv")
    }

    /// The buyer's signing key.
    pub fn buyer_key(&self) -> PathBuf {
        self.private().join("buyer.key")
    }

    /// A party's opening.
    pub fn opening(&self, name: &PartyName) -> PathBuf {
        self.private().join(format!("{name}.opening"))
    }

    /// A party's opening, encrypted for the operator.
    pub fn encrypted_opening(&self, name: &PartyName) -> PathBuf {
        self.private().join(format!("{name}.opening.age"))
    }

    /// The key with which the buyer checks a provider's delivered table.
    pub fn delivery_key(&self, name: &PartyName) -> PathBuf {
        self.private().join(format!("{name}.delivery"))
    }

    /// A provider's voucher.
    pub fn voucher(&self, name: &PartyName) -> PathBuf {
        self.private().join(format!("{name}.voucher"))
    }

    /// A provider's receipt.
    pub fn receipt(&self, name: &PartyName) -> PathBuf {
        self.private().join(format!("{name}.receipt"))
    }

    /// A provider's scores, as CSV.
    pub fn scores(&self, name: &PartyName) -> PathBuf {
        self.private().join(format!("{name}.scores.csv"))
    }

    /// A provider's HTML report.
    pub fn provider_report(&self, name: &PartyName) -> PathBuf {
        self.private().join(format!("{name}.report.html"))
    }

    /// The operator's HTML report.
    pub fn report(&self) -> PathBuf {
        self.private().join("report.html")
    }

    #[doc(hidden)]
    pub fn root(&self) -> &Path {
        &self.root
    }

    #[doc(hidden)]
    pub fn public(&self) -> PathBuf {
        self.root.join("public")
    }

    #[doc(hidden)]
    pub fn private(&self) -> PathBuf {
        self.root.join("private")
    }

    pub(crate) fn create(&self) -> Result<()> {
        zkv_files::create_folder(&self.public(), Access::Public)?;
        Ok(zkv_files::create_folder(&self.private(), Access::Private)?)
    }

    /// Makes the folders, and writes files that cannot be made again: all of them or none.
    #[doc(hidden)]
    pub fn store(&self, new: &[NewFile]) -> Result<()> {
        zkv_system::stop::checkpoint();
        self.create()?;
        let files = new.iter().map(|(path, access, bytes)| (path.clone(), *access, &bytes[..]));
        Ok(zkv_files::create_all(&Vec::from_iter(files))?)
    }
}

/// Where the sighting of the party with this name and this file of its commitment is.
pub(super) fn sighting_beside(commitment: &Path, name: &PartyName) -> PathBuf {
    commitment.with_file_name(format!("{name}.sighting"))
}
