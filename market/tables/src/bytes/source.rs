//! The files that hold one table.

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use bytes::Bytes;

use super::account::{self, Standing};
use super::blob::Blob;
use super::{folder, signature};
use crate::error::{Error, Result};
use crate::notice::Notices;
use crate::rules::{Rule, Rules};
use crate::text::listed;

/// A file that holds a table, in any supported format, or a folder of its parts.
#[derive(Clone)]
pub struct Source {
    name: String,
    parts: Vec<Part>,
}

/// One file of a table.
#[derive(Clone)]
pub(crate) struct Part {
    pub name: String,
    /// The columns and values that its folders' names give, as in `site=north/`.
    pub constants: Vec<(String, String)>,
    /// An .npy array of labels, if the content has none.
    pub labels: Option<Blob>,
    content: Content,
    standing: Standing,
}

#[derive(Clone)]
enum Content {
    Open(Blob),
    /// A folder may have more parts than a process may keep open.
    Closed(PathBuf),
}

impl Source {
    /// Opens a file or a folder. A pipe is first copied to a nameless temporary file, since tables are read in passes.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        let (path, name) = (path.as_ref(), path.as_ref().display().to_string());
        if !path.is_dir() {
            return open(path).map_err(|error| error.in_file(&name)).map(|blob| Self::whole(name, blob));
        }
        let part = |((path, constants), standing): ((PathBuf, _), _)| Part {
            name: path.display().to_string(),
            constants,
            labels: None,
            content: Content::Closed(path),
            standing,
        };
        let parts = folder::parts(path)
            .map_err(|error| account::ensure_plain(path).err().unwrap_or(error).in_file(&name))?;
        let standings = account::standings(path, &Vec::from_iter(parts.iter().map(|(path, _)| &**path)));
        Ok(Self { name, parts: parts.into_iter().zip(standings).map(part).collect() })
    }

    /// A file's content, with the name that messages give it.
    pub fn from_bytes(name: impl Into<String>, bytes: impl Into<Vec<u8>>) -> Self {
        Self::whole(name.into(), Blob::in_memory([bytes.into().into(), Bytes::new()]))
    }

    /// An .npy array or an Arrow stream, and perhaps an .npy array of its labels. Each is in two pieces,
    /// which are not copied.
    #[doc(hidden)]
    pub fn held(name: String, table: [Bytes; 2], labels: Option<[Bytes; 2]>) -> Self {
        let mut source = Self::whole(name, Blob::in_memory(table));
        source.parts[0].labels = labels.map(Blob::in_memory);
        source
    }

    fn whole(name: String, blob: Blob) -> Self {
        Self {
            parts: vec![Part {
                name: name.clone(),
                constants: Vec::new(),
                labels: None,
                content: Content::Open(blob),
                standing: Standing::Part,
            }],
            name,
        }
    }

    /// This table, with the rows of further files after its own.
    pub fn followed_by(mut self, further: &[PathBuf]) -> Result<Self> {
        for path in further {
            self.parts.extend(Self::open(path)?.parts);
        }
        let mut seen = std::collections::HashSet::new();
        let file =
            |part: &Part| std::fs::canonicalize(&part.name).unwrap_or_else(|_| part.name.clone().into());
        match self.parts.iter().find(|part| !seen.insert(file(part))) {
            Some(twice) => {
                Err(Error::new("it is given twice for one table", "name it once").in_file(&twice.name))
            }
            None => Ok(self),
        }
    }

    /// This table, with the rows of another after its own.
    #[doc(hidden)]
    pub fn chain(mut self, next: Self) -> Self {
        self.parts.extend(next.parts);
        self
    }

    /// The files that hold its rows, by these rules and with this `--sheet`.
    pub(crate) fn parts(
        &self,
        rules: Rules,
        sheet: Option<&str>,
        notices: &mut Notices,
    ) -> Result<Vec<&Part>> {
        let (mut parts, mut others) = (Vec::new(), Vec::new());
        for part in &self.parts {
            let counts = !rules.has(Rule::FolderAccounts) || part.standing.counts(sheet)?;
            if counts { parts.push(part) } else { others.push(Path::new(&part.name)) }
        }
        if !others.is_empty() {
            let names =
                listed(others.iter().map(|path| path.file_name().unwrap_or_default().to_string_lossy()));
            notices.note(format!("these files are no parts of the table, and are not read: {names}"));
        }
        Ok(parts)
    }

    /// The name that messages give the file.
    pub fn name(&self) -> &str {
        &self.name
    }
}

impl std::fmt::Debug for Source {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "Source({:?}, {} files)", self.name, self.parts.len())
    }
}

impl Part {
    pub fn blob(&self) -> Result<Blob> {
        match &self.content {
            Content::Open(blob) => Ok(blob.clone()),
            Content::Closed(path) => open(path),
        }
    }
}

fn open(path: &Path) -> Result<Blob> {
    let mut file = File::open(path)?;
    if file.metadata()?.is_file() {
        return Blob::of(file);
    }
    // A device such as /dev/zero never ends, so look before copying.
    let mut start = Vec::new();
    file.by_ref().take(1 << 12).read_to_end(&mut start)?;
    if !start.is_empty() {
        signature::recognise(&start)?;
    }
    Blob::spool(start.chain(file))
}
