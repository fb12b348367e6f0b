//! The certificates that a coordinator no longer accepts.

use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use rustls::pki_types::{CertificateRevocationListDer, UnixTime};
use webpki::{
    CertRevocationList, EndEntityCert, KeyUsage, OwnedCertRevocationList, RevocationOptionsBuilder,
    UnknownStatusPolicy,
};

use super::{Credentials, CredentialsError, Holder, date, files, now};

/// Every list that has been in one file. An older list, or none, takes nothing back until the next start.
pub struct Revoked {
    path: PathBuf,
    credentials: Credentials,
    last_read: Option<Vec<u8>>,
    lists: Vec<CertRevocationList<'static>>,
}

impl Revoked {
    /// For the file at `path`, or else the one in the credentials' folder. Nothing is read yet.
    pub fn new(credentials: &Credentials, path: Option<&Path>) -> Self {
        let path = path.map_or_else(|| credentials.folder.join(files::REVOKED), Into::into);
        Self { path, credentials: credentials.clone(), last_read: None, lists: Vec::new() }
    }

    /// The file.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Reads the file again, and says whether it had a new list.
    pub fn refresh(&mut self) -> Result<bool, CredentialsError> {
        let refuse = |problem: String| {
            CredentialsError::new(
                &self.path,
                format!("{problem}. Copy revoked.pem from the authority's folder"),
            )
        };
        let bytes = match files::read(&self.path) {
            Err(error) if error.kind() == ErrorKind::NotFound => return Ok(false),
            read => read.map_err(|error| refuse(error.to_string()))?,
        };
        if self.last_read.as_ref() == Some(&*bytes) {
            return Ok(false);
        }
        let lists = files::objects::<CertificateRevocationListDer>(&bytes).and_then(|lists| {
            lists.iter().map(|list| OwnedCertRevocationList::from_der(list).ok()).collect()
        });
        let lists: Vec<_> = lists.ok_or_else(|| refuse("it is damaged, or of another kind".into()))?;
        let lists = Vec::from_iter(lists.into_iter().map(CertRevocationList::from));
        if !lists.iter().all(|list| self.is_ours(list)) {
            return Err(refuse("it is damaged, or is another cluster's".into()));
        }
        self.lists.extend(lists);
        self.last_read = Some(bytes.to_vec());
        Ok(true)
    }

    /// Whether a trusted authority is its issuer. If that also issued our own certificate, the signature is checked.
    fn is_ours(&self, list: &CertRevocationList) -> bool {
        let (Credentials { roots, certificate, .. }, lists) = (&self.credentials, [list]);
        let options = RevocationOptionsBuilder::new(&lists).expect("there is a list");
        let options = Some(options.with_status_policy(UnknownStatusPolicy::Allow).build());
        let own = EndEntityCert::try_from(certificate).expect("it was read before");
        let (algorithms, usage) = (webpki::ALL_VERIFICATION_ALGS, KeyUsage::server_auth());
        let verdict = |options| {
            own.verify_for_usage(algorithms, &roots.roots, &[], UnixTime::now(), usage, options, None).is_ok()
        };
        roots.roots.iter().any(|root| *root.subject == *list.issuer()) && verdict(options) == verdict(None)
    }

    /// Why this peer must go, if it must.
    pub fn objection(&self, holder: &Holder) -> Option<String> {
        let names_it = |list: &CertRevocationList| {
            list.issuer() == holder.issuer && !matches!(list.find_serial(&holder.serial), Ok(None))
        };
        if self.lists.iter().any(names_it) {
            return Some(format!("{holder} is revoked. Ask the operator for a new one"));
        }
        (holder.expires < now()).then(|| format!("{holder} expired on {}. Renew it", date(holder.expires)))
    }
}
