//! A process's folder of credentials, and the cluster's own authority behind it.

mod authority;
pub(crate) mod files;
mod holder;
mod list;
mod register;
mod revoked;
mod signer;

use std::fmt;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{Duration, SystemTime};

pub use authority::Authority;
pub use holder::{Holder, Role};
pub use register::{Issued, Rights};
pub use revoked::Revoked;
use rustls::pki_types::{CertificateDer, PrivateKeyDer};
use rustls::server::WebPkiClientVerifier;
use rustls::{ClientConfig, RootCertStore, ServerConfig};
use zeroize::Zeroizing;

const ALPN: &[u8] = b"zkv";
const DAY: u64 = 24 * 60 * 60;

/// Seconds since 1970.
pub fn now() -> u64 {
    SystemTime::UNIX_EPOCH.elapsed().map_or(0, |time| time.as_secs())
}

fn date(seconds: u64) -> String {
    humantime::format_rfc3339(SystemTime::UNIX_EPOCH + Duration::from_secs(seconds)).to_string()[..10].into()
}

/// Why credentials could not be made or read.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{}: {problem}", path.display())]
pub struct CredentialsError {
    path: PathBuf,
    problem: String,
}

impl CredentialsError {
    fn new(path: &Path, problem: impl fmt::Display) -> Self {
        Self { path: path.into(), problem: problem.to_string() }
    }
}

/// One process's certificate and key, and the authorities that it trusts.
#[derive(Clone)]
pub struct Credentials {
    folder: PathBuf,
    holder: Holder,
    roots: Arc<RootCertStore>,
    pub(crate) client: Arc<ClientConfig>,
    pub(crate) server: Arc<ServerConfig>,
    key_hash: Zeroizing<[u8; 32]>,
}

impl Credentials {
    /// Makes a new authority, and a folder in `folder` for it and for each role. Nothing is overwritten.
    ///
    /// The coordinator can be dialled as `localhost`, by a loopback address, or as any of `hosts`.
    /// The client is an administrator.
    pub fn init(folder: &Path, hosts: &[String]) -> Result<(), CredentialsError> {
        Authority::found(folder, hosts)
    }

    /// Reads the folder of a coordinator, a worker or a client.
    pub fn load(folder: &Path) -> Result<Self, CredentialsError> {
        const REMEDY: &str = "Give the coordinator, worker or client folder that `zkv cluster init` made";
        let certificate: CertificateDer = files::load(&folder.join(files::CERTIFICATE), REMEDY)?.remove(0);
        let key: PrivateKeyDer = files::load(&folder.join(files::KEY), REMEDY)?.remove(0);
        let authorities = files::load(&folder.join(files::AUTHORITY), REMEDY)?;
        let holder = Holder::of(&certificate).ok_or_else(|| {
            CredentialsError::new(&folder.join(files::CERTIFICATE), "it does not carry one role")
        })?;
        let key_hash = Zeroizing::new(blake3::hash(key.secret_der()).into());
        let (roots, client, server) = configure(authorities, certificate, key)
            .map_err(|error| CredentialsError::new(folder, format!("its files are unusable: {error}")))?;
        Ok(Self {
            folder: folder.into(),
            holder,
            roots,
            client: client.into(),
            server: server.into(),
            key_hash,
        })
    }

    /// What their folder holds now, or these if that is unusable, as it may be while it is being replaced.
    #[must_use]
    pub fn reloaded(&self) -> Self {
        Self::load(&self.folder).ok().filter(|new| new.role() == self.role()).unwrap_or_else(|| self.clone())
    }

    /// The role in the certificate.
    pub fn role(&self) -> Role {
        self.holder.role
    }

    /// All that the certificate says.
    #[doc(hidden)]
    pub fn holder(&self) -> &Holder {
        &self.holder
    }

    /// A secret that follows from the private key, and so survives a restart.
    pub fn derive(&self, context: &str) -> [u8; 32] {
        blake3::derive_key(context, &*self.key_hash)
    }
}

impl fmt::Debug for Credentials {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Credentials({})", self.role())
    }
}

fn configure(
    authorities: Vec<CertificateDer<'static>>,
    certificate: CertificateDer<'static>,
    key: PrivateKeyDer<'static>,
) -> Result<(Arc<RootCertStore>, ClientConfig, ServerConfig), Box<dyn std::error::Error>> {
    let provider = Arc::new(rustls::crypto::aws_lc_rs::default_provider());
    let mut roots = RootCertStore::empty();
    authorities.into_iter().try_for_each(|authority| roots.add(authority))?;
    let roots = Arc::new(roots);
    let mut client = ClientConfig::builder_with_provider(provider.clone())
        .with_protocol_versions(&[&rustls::version::TLS13])?
        .with_root_certificates(roots.clone())
        .with_client_auth_cert(vec![certificate.clone()], key.clone_key())?;
    let verifier = WebPkiClientVerifier::builder_with_provider(roots.clone(), provider.clone()).build()?;
    let mut server = ServerConfig::builder_with_provider(provider)
        .with_protocol_versions(&[&rustls::version::TLS13])?
        .with_client_cert_verifier(verifier)
        .with_single_cert(vec![certificate], key)?;
    client.alpn_protocols = vec![ALPN.into()];
    server.alpn_protocols = vec![ALPN.into()];
    Ok((roots, client, server))
}
