//! The certificates that a coordinator no longer accepts.

use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use rustls::RootCertStore;

use super::list::List;
use super::{Credentials, CredentialsError, Holder, date, files, now};

/// The file in a state folder that carries the lists from one start to the next.
const RECORD: &str = "revocations.pem";
const REMEDY: &str = "Copy revoked.pem from the authority's folder";

/// All that the lists in some files have ever revoked. An older list, or none, takes nothing back.
pub struct Revoked {
    roots: Arc<RootCertStore>,
    sources: Vec<Source>,
    /// None of these covers another, so there is usually one for each authority.
    held: Vec<List>,
    state: Option<PathBuf>,
    is_recorded: bool,
}

/// A file into which the operator copies lists.
struct Source {
    path: PathBuf,
    /// What it held when it was last whole. None while there is no such file.
    text: Option<Vec<u8>>,
    lists: Vec<List>,
}

impl Revoked {
    /// For the files at `paths`, or with none the one in the credentials' folder. Nothing is read yet.
    pub fn new<'a>(credentials: &Credentials, paths: impl IntoIterator<Item = &'a Path>) -> Self {
        let mut paths = Vec::from_iter(paths.into_iter().map(PathBuf::from));
        if paths.is_empty() {
            paths.push(credentials.folder.join(files::REVOKED));
        }
        Self {
            roots: credentials.roots.clone(),
            sources: paths.into_iter().map(|path| Source { path, text: None, lists: Vec::new() }).collect(),
            held: Vec::new(),
            state: None,
            is_recorded: true,
        }
    }

    /// Reads the files again, and says whether one had a new list. A bad file does not keep the others from being read.
    pub fn refresh(&mut self) -> Result<bool, CredentialsError> {
        let results = Vec::from_iter(self.sources.iter_mut().map(|source| source.read(&self.roots)));
        let mut is_new = false;
        let mut failure = None;
        for result in results {
            match result {
                Ok(lists) => lists.into_iter().for_each(|list| is_new |= self.hold(list)),
                Err(error) => failure = failure.or(Some(error)),
            }
        }
        failure.map_or(Ok(is_new), Err)
    }

    fn hold(&mut self, list: List) -> bool {
        if self.held.iter().any(|held| held.covers(&list)) {
            return false;
        }
        self.held.retain(|held| !list.covers(held));
        self.is_recorded &= list.is_empty();
        self.held.push(list);
        true
    }

    /// Takes in what earlier coordinators recorded in this folder, which the caller must have locked.
    pub fn recall(&mut self, state: &Path) -> Result<(), CredentialsError> {
        let path = state.join(RECORD);
        let mut recorded = Vec::new();
        if let Some(text) = read_if_present(&path)? {
            // The lists of an authority that is no longer trusted are kept, in case it is trusted again.
            let is_sound = |list: &List| list.is_signed_by(&self.roots) || !list.is_issued_by(&self.roots);
            recorded = List::all_in(&text)
                .filter(|lists| lists.iter().all(is_sound))
                .ok_or_else(|| CredentialsError::new(&path, format!("it is damaged. {REMEDY} over it")))?;
        }
        let read = std::mem::replace(&mut self.held, recorded);
        self.state = Some(state.into());
        self.is_recorded = true;
        for list in read {
            self.hold(list);
        }
        Ok(())
    }

    /// Writes what is new to the folder of [`Revoked::recall`].
    pub fn record(&mut self) -> Result<(), CredentialsError> {
        let Some(state) = self.state.as_ref().filter(|_| !self.is_recorded) else { return Ok(()) };
        let text = String::from_iter(self.held.iter().map(List::to_pem));
        files::replace(state, &[(RECORD, text.into())]).map_err(|error| {
            // The whole error may name a temporary file, which differs at each try.
            let problem = format!(
                "cannot record the revoked certificates ({}), so a restart may forget some",
                error.kind()
            );
            CredentialsError::new(&state.join(RECORD), problem)
        })?;
        self.is_recorded = true;
        Ok(())
    }

    /// A warning, if there is no file, or if the files have only an older list than one that was read before.
    pub fn warning(&self) -> Option<String> {
        if self.sources.iter().all(|source| source.text.is_none()) {
            let path = self.sources[0].path.display();
            return Some(format!(
                "the coordinator has no {path}, so it may accept a revoked certificate. Copy the authority's there"
            ));
        }
        self.held.iter().find_map(|held| {
            let lists =
                self.sources.iter().flat_map(|source| source.lists.iter().map(move |list| (source, list)));
            let rivals = Vec::from_iter(lists.filter(|(_, list)| list.issuer == held.issuer));
            if rivals.iter().any(|(_, list)| list.covers(held)) {
                return None;
            }
            let (source, newest) = rivals.into_iter().max_by_key(|(_, list)| list.number)?;
            let (path, found, known) = (source.path.display(), newest.number, held.number);
            Some(if found < known {
                format!(
                    "{path} is list {found}, which is older than list {known}. That one still holds. {REMEDY}"
                )
            } else {
                format!(
                    "{path} lacks a certificate that list {known} revoked, and which stays revoked. \
                     If the authority was restored from a copy, revoke it again"
                )
            })
        })
    }

    /// Why this peer must go, if it must.
    pub fn objection(&self, holder: &Holder) -> Option<String> {
        if self.held.iter().any(|list| list.names(holder)) {
            return Some(format!("{holder} is revoked. Ask the operator for a new one"));
        }
        (holder.expires < now()).then(|| format!("{holder} expired on {}. Renew it", date(holder.expires)))
    }
}

impl Source {
    /// The file's lists, or none if it has not changed.
    fn read(&mut self, roots: &RootCertStore) -> Result<Vec<List>, CredentialsError> {
        let text = read_if_present(&self.path)?;
        if text == self.text {
            return Ok(Vec::new());
        }
        let refuse = |problem| CredentialsError::new(&self.path, format!("{problem}. {REMEDY}"));
        let lists = text.as_deref().map_or(Some(Vec::new()), List::all_in);
        let lists = lists.ok_or_else(|| refuse("it is damaged, or of another kind"))?;
        if !lists.iter().all(|list| list.is_signed_by(roots)) {
            return Err(refuse("it is damaged, or is another cluster's"));
        }
        self.text = text;
        self.lists.clone_from(&lists);
        Ok(lists)
    }
}

fn read_if_present(path: &Path) -> Result<Option<Vec<u8>>, CredentialsError> {
    let refuse = |error: io::Error, remedy| Err(CredentialsError::new(path, format!("{error}. {remedy}")));
    match files::read(path) {
        Ok(text) => Ok(Some(text.to_vec())),
        Err(error) => match error.kind() {
            ErrorKind::NotFound => Ok(None),
            ErrorKind::PermissionDenied => {
                refuse(error, "It is no secret, so let every user read it and enter its folder")
            }
            _ => refuse(error, REMEDY),
        },
    }
}
