//! The authority's folder, which no service needs: it issues, renews and revokes the others.

use std::fmt::Display;
use std::fs::{self, File};
use std::path::{Path, PathBuf};

use rcgen::{KeyPair, PublicKeyData};
use rustls::pki_types::{CertificateDer, PrivateKeyDer, ServerName};
use zeroize::Zeroizing;
use zkv_core::market::JsonFile;

use super::files::{self, AUTHORITY, CERTIFICATE, KEY, REVOKED};
use super::holder::DOMAIN;
use super::register::Register;
use super::signer::Signer;
use super::{CredentialsError, DAY, Holder, Issued, Rights, now};

type Result<T> = std::result::Result<T, CredentialsError>;

const FOLDER: &str = "authority";
const OWN_KEY: &str = "ca-key.pem";
const REGISTER: &str = "issued.json";
const REMEDY: &str = "Give the authority folder that `zkv cluster init` made. b10c3cc kept none";
/// What `init` issues. Its client is the operator's own.
const FIRST: [(&str, Rights); 3] =
    [("coordinator", Rights::Coordinator), ("worker", Rights::Worker), ("client", Rights::Admin)];

/// An authority's folder, locked while this lives.
pub struct Authority {
    folder: PathBuf,
    signer: Signer,
    certificate: String,
    register: Register,
    _lock: File,
}

/// Puts a failure down to a path.
fn at<T>(path: &Path, result: std::result::Result<T, impl Display>) -> Result<T> {
    result.map_err(|error| CredentialsError::new(path, error))
}

impl Authority {
    /// How long a certificate lasts, unless it is told.
    pub const DAYS: u32 = 730;

    /// Everything is written aside first, so that a failure leaves no part of it.
    pub(super) fn found(parent: &Path, hosts: &[String]) -> Result<()> {
        check_hosts(parent, hosts)?;
        let names = || FIRST.iter().map(|&(name, _)| name).chain([FOLDER]);
        if let Some(name) = names().find(|name| parent.join(name).exists()) {
            return at(parent, Err(format!("it already holds {name} credentials. Choose a new folder")));
        }
        let signer = at(parent, KeyPair::generate().and_then(Signer::new))?;
        let texts = [
            (OWN_KEY, Zeroizing::new(signer.key.serialize_pem())),
            (AUTHORITY, at(parent, signer.own_certificate())?.into()),
            (REVOKED, at(parent, signer.list(&[]))?.into()),
            (REGISTER, Register::default().to_json().into()),
        ];
        let aside = at(parent, files::aside(parent))?;
        create(&aside.path().join(FOLDER), &texts)?;
        let mut authority = Self::open(aside.path())?;
        for (name, rights) in FIRST {
            let hosts = if rights == Rights::Coordinator { hosts } else { &[] };
            authority.sign(name, rights, hosts.into(), Self::DAYS, None)?;
        }
        at(parent, names().try_for_each(|name| fs::rename(aside.path().join(name), parent.join(name))))
    }

    /// Opens the authority's folder, or the one that holds it.
    pub fn open(folder: &Path) -> Result<Self> {
        let folder = Some(folder.join(FOLDER)).filter(|inner| inner.is_dir()).unwrap_or(folder.into());
        let path = folder.join(OWN_KEY);
        let key: PrivateKeyDer = files::load(&path, REMEDY)?.remove(0);
        let lock = at(&path, File::open(&path).and_then(|file| file.lock().map(|()| file)))?;
        let signer = at(&path, KeyPair::try_from(&key).and_then(Signer::new))?;

        let path = folder.join(AUTHORITY);
        let is_its = |own: &CertificateDer| {
            let key = webpki::anchor_from_trusted_cert(own).map(|anchor| anchor.subject_public_key_info);
            key.is_ok_and(|key| signer.key.subject_public_key_info().ends_with(&key))
        };
        if !files::load(&path, REMEDY)?.iter().any(is_its) {
            return at(&path, Err("it is not the certificate of this authority's key"));
        }
        let certificate =
            String::from_utf8_lossy(&zkv_core::market::utf8(&at(&path, files::read(&path))?)).into();
        let path = folder.join(REGISTER);
        let register = at(&path, Register::from_json(&at(&path, files::read(&path))?))?;
        Ok(Self { folder, signer, certificate, register, _lock: lock })
    }

    /// Every certificate that it has signed, oldest first.
    pub fn certificates(&self) -> &[Issued] {
        &self.register.certificates
    }

    /// Makes the credentials of a new worker or client, in `out` or else beside the authority. Returns their folder.
    pub fn issue(&mut self, name: &str, rights: Rights, days: u32, out: Option<&Path>) -> Result<PathBuf> {
        let is_plain = name.bytes().all(|byte| matches!(byte, b'a'..=b'z' | b'0'..=b'9' | b'-'));
        let problem = if !is_plain || !(1..=60).contains(&name.len()) || name.trim_matches('-') != name {
            format!("{name:?} is not a name: use up to 60 small letters and digits, with hyphens between")
        } else if name == FOLDER || rights == Rights::Coordinator {
            "there is only one authority, and one coordinator".into()
        } else if self.latest(name).is_ok() {
            format!("{name} is issued already. `zkv cluster renew` gives it a new certificate")
        } else {
            return self.sign(name, rights, Vec::new(), days, out);
        };
        at(&self.folder, Err(problem))
    }

    /// Gives a name a new key and certificate, with the rights that it had. The earlier ones stay as they are.
    ///
    /// A folder that holds this name's credentials is brought up to date. `hosts` replace a coordinator's.
    pub fn renew(&mut self, name: &str, hosts: &[String], days: u32, out: Option<&Path>) -> Result<PathBuf> {
        let Issued { role, hosts: earlier, .. } = self.latest(name)?.clone();
        if !hosts.is_empty() && role != Rights::Coordinator {
            return at(&self.folder, Err("only the coordinator has a --host"));
        }
        check_hosts(&self.folder, hosts)?;
        self.sign(name, role, if hosts.is_empty() { earlier } else { hosts.into() }, days, out)
    }

    /// Revokes a name's certificates, or only those that its latest `replaced`, and returns their number.
    pub fn revoke(&mut self, name: &str, replaced: bool) -> Result<usize> {
        let Issued { role, serial: latest, .. } = *self.latest(name)?;
        if role == Rights::Coordinator {
            let problem = "only the coordinator reads the list, so it cannot be on it. Make a new authority";
            return at(&self.folder, Err(problem));
        }
        let mut count = 0;
        for certificate in &mut self.register.certificates {
            if certificate.name == name && !(replaced && certificate.serial == latest) {
                certificate.revoked.get_or_insert(now());
                count += 1;
            }
        }
        self.save()?;
        write(&self.folder, &[(REVOKED, self.list()?.into())]).map(|()| count)
    }

    /// The authority's own list of revoked certificates.
    pub fn list_path(&self) -> PathBuf {
        self.folder.join(REVOKED)
    }

    /// Puts that list in the coordinator's folder, if that lies beside the authority's and trusts no other.
    pub fn deliver_list(&self) -> Result<Option<PathBuf>> {
        let folder = self.beside(FIRST[0].0)?;
        let trusted = |folder: &Path| files::load::<CertificateDer>(&folder.join(AUTHORITY), "").ok();
        if trusted(&folder) != trusted(&self.folder) {
            return Ok(None);
        }
        write(&folder, &[(REVOKED, self.list()?.into())]).map(|()| Some(folder.join(REVOKED)))
    }

    fn latest(&self, name: &str) -> Result<&Issued> {
        let latest = self.certificates().iter().rfind(|certificate| certificate.name == name);
        at(
            &self.folder,
            latest.ok_or(format!("it has issued nothing to {name:?}. `zkv cluster list` shows the names")),
        )
    }

    fn list(&self) -> Result<String> {
        at(&self.folder, self.signer.list(self.certificates()))
    }

    fn save(&self) -> Result<()> {
        write(&self.folder, &[(REGISTER, self.register.to_json().into())])
    }

    fn beside(&self, name: &str) -> Result<PathBuf> {
        let is_named = self.folder.file_name().is_some();
        Ok(if is_named { self.folder.clone() } else { at(&self.folder, self.folder.canonicalize())? }
            .with_file_name(name))
    }

    /// The register is saved before a certificate leaves, so that none exists which cannot be revoked.
    fn sign(
        &mut self,
        name: &str,
        role: Rights,
        hosts: Vec<String>,
        days: u32,
        out: Option<&Path>,
    ) -> Result<PathBuf> {
        let out = out.map_or_else(|| self.beside(name), |out| Ok(out.into()))?;
        let is_new = !out.exists() || fs::read_dir(&out).is_ok_and(|mut entries| entries.next().is_none());
        if !is_new && !self.has_signed(&out, name) {
            return at(
                &out,
                Err(format!("it exists, and does not hold {name}'s credentials. Choose another --out")),
            );
        }
        let mut serial = [0; 16];
        at(&out, aws_lc_rs::rand::fill(&mut serial))?;
        // A number with this first byte is positive, and is written with all its bytes.
        serial[0] = 0x40;
        let (issued, expires) = (now(), now() + u64::from(days) * DAY);
        let entry = Issued { name: name.into(), role, serial, hosts, issued, expires, revoked: None };
        let [key, certificate] = at(&out, self.signer.certify(&entry))?;
        let mut texts = vec![(KEY, key), (CERTIFICATE, certificate)];
        if is_new {
            texts.push((AUTHORITY, self.certificate.clone().into()));
            texts.extend((role == Rights::Coordinator).then_some((REVOKED, self.list()?.into())));
        }
        self.register.certificates.push(entry);
        self.save()?;
        let written = if is_new { create(&out, &texts) } else { write(&out, &texts) };
        if written.is_err() && serial_in(&out).is_none_or(|found| found != serial) {
            self.register.certificates.pop();
            self.save()?;
        }
        written.map(|()| out)
    }

    fn has_signed(&self, folder: &Path, name: &str) -> bool {
        let is_known = |serial: Vec<u8>| {
            self.certificates().iter().any(|known| known.name == name && serial == known.serial)
        };
        serial_in(folder).is_some_and(is_known)
    }
}

fn serial_in(folder: &Path) -> Option<Vec<u8>> {
    Some(Holder::of(&files::load(&folder.join(CERTIFICATE), "").ok()?[0])?.serial)
}

fn check_hosts(folder: &Path, hosts: &[String]) -> Result<()> {
    let unfit =
        |host: &&String| ServerName::try_from(host.as_str()).is_err() || host.to_lowercase().contains(DOMAIN);
    let problem = |host| format!("{host:?} is not a host name or an IP address. Give it with no port");
    at(folder, hosts.iter().find(unfit).map(problem).map_or(Ok(()), Err))
}

fn write(folder: &Path, texts: &[(&str, Zeroizing<String>)]) -> Result<()> {
    at(folder, files::replace(folder, texts).map_err(|error| format!("cannot write credentials: {error}")))
}

/// Makes a folder with all of its files, or none.
fn create(folder: &Path, texts: &[(&str, Zeroizing<String>)]) -> Result<()> {
    let parent = folder.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(".".as_ref());
    let aside = at(folder, files::aside(parent))?;
    write(aside.path(), texts).and_then(|()| at(folder, fs::rename(aside.path(), folder)))
}
