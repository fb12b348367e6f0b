//! The cluster's own certificate authority, and the folder of credentials for each role.

use std::fmt;
use std::fs::{self, DirBuilder, OpenOptions};
use std::io::{self, Write};
use std::os::unix::fs::{DirBuilderExt, OpenOptionsExt};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{Duration, SystemTime};

use rcgen::{
    BasicConstraints, CertificateParams, CertifiedIssuer, DnType, ExtendedKeyUsagePurpose, IsCa, KeyPair,
    KeyUsagePurpose,
};
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer, ServerName};
use rustls::server::WebPkiClientVerifier;
use rustls::{ClientConfig, RootCertStore, ServerConfig};
use zeroize::Zeroizing;

const AUTHORITY: &str = "ca.pem";
const CERTIFICATE: &str = "cert.pem";
const KEY: &str = "key.pem";
const ALPN: &[u8] = b"zkv";
/// The coordinator's certificate always names this machine.
const LOCAL_HOSTS: [&str; 3] = ["localhost", "127.0.0.1", "::1"];
const DAY: Duration = Duration::from_secs(24 * 60 * 60);
const VALID_DAYS: u32 = 3650;

/// What the holder of a certificate may do.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// Accept connections.
    Coordinator,
    /// Hold shards.
    Worker,
    /// Submit, watch and fetch jobs.
    Client,
}

impl Role {
    const ALL: [Self; 3] = [Self::Coordinator, Self::Worker, Self::Client];
    /// A role is a subject alternative name under this domain, which can never be a real host's.
    const DOMAIN: &str = ".role.zkv.invalid";

    fn subject_name(self) -> String {
        format!("{self}{}", Self::DOMAIN)
    }

    /// The role in a certificate, if it has exactly one.
    pub(crate) fn of(certificate: &CertificateDer) -> Option<Self> {
        let certificate = webpki::EndEntityCert::try_from(certificate).ok()?;
        let named = |role: &Self| certificate.valid_dns_names().any(|name| name == role.subject_name());
        let mut roles = Self::ALL.into_iter().filter(named);
        roles.next().filter(|_| roles.next().is_none())
    }
}

impl fmt::Display for Role {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Coordinator => "coordinator",
            Self::Worker => "worker",
            Self::Client => "client",
        })
    }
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

/// One role's certificate and key, and the authority that it trusts.
#[derive(Clone)]
pub struct Credentials {
    role: Role,
    pub(crate) client: Arc<ClientConfig>,
    pub(crate) server: Arc<ServerConfig>,
    key_hash: Zeroizing<[u8; 32]>,
}

impl Credentials {
    /// Makes a new authority, and a folder in `folder` for each role. Nothing is overwritten.
    ///
    /// The coordinator can be dialled as `localhost`, by a loopback address, or as any of `hosts`.
    /// The authority's key is not kept, so these are the only certificates that it ever signs.
    pub fn init(folder: &Path, hosts: &[String]) -> Result<(), CredentialsError> {
        let refuse = |problem: String| Err(CredentialsError::new(folder, problem));
        let unfit = |host: &&String| {
            ServerName::try_from(host.as_str()).is_err() || host.to_lowercase().contains(Role::DOMAIN)
        };
        if let Some(host) = hosts.iter().find(unfit) {
            return refuse(format!("{host:?} is not a host name or an IP address. Give it with no port"));
        }
        if let Some(role) = Role::ALL.iter().find(|role| folder.join(role.to_string()).exists()) {
            return refuse(format!("it already holds {role} credentials. Choose a new folder"));
        }
        let files = issue(hosts).map_err(|error| CredentialsError::new(folder, error))?;
        write_roles(folder, &files)
            .map_err(|error| CredentialsError::new(folder, format!("cannot write credentials: {error}")))
    }

    /// Reads one of the folders that [`Credentials::init`] made.
    pub fn load(folder: &Path) -> Result<Self, CredentialsError> {
        fn read<T: PemObject>(path: &Path) -> Result<T, CredentialsError> {
            let remedy = "Give the coordinator, worker or client folder that `zkv cluster init` made";
            T::from_pem_file(path).map_err(|error| match error {
                rustls::pki_types::pem::Error::Io(error) => {
                    CredentialsError::new(path, format!("{error}. {remedy}"))
                }
                _ => CredentialsError::new(path, format!("it is damaged, or of another kind. {remedy}")),
            })
        }
        let certificate: CertificateDer = read(&folder.join(CERTIFICATE))?;
        let key: PrivateKeyDer = read(&folder.join(KEY))?;
        let authority = read(&folder.join(AUTHORITY))?;
        let role = Role::of(&certificate)
            .ok_or_else(|| CredentialsError::new(&folder.join(CERTIFICATE), "it does not carry one role"))?;
        let key_hash = Zeroizing::new(blake3::hash(key.secret_der()).into());
        let (client, server) = configure(authority, certificate, key)
            .map_err(|error| CredentialsError::new(folder, format!("its files are unusable: {error}")))?;
        Ok(Self { role, client: client.into(), server: server.into(), key_hash })
    }

    /// The role in the certificate.
    pub fn role(&self) -> Role {
        self.role
    }

    /// A secret that follows from the private key, and so survives a restart.
    pub fn derive(&self, context: &str) -> [u8; 32] {
        blake3::derive_key(context, &*self.key_hash)
    }
}

impl fmt::Debug for Credentials {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Credentials({})", self.role)
    }
}

fn configure(
    authority: CertificateDer<'static>,
    certificate: CertificateDer<'static>,
    key: PrivateKeyDer<'static>,
) -> Result<(ClientConfig, ServerConfig), Box<dyn std::error::Error>> {
    let provider = Arc::new(rustls::crypto::aws_lc_rs::default_provider());
    let mut roots = RootCertStore::empty();
    roots.add(authority)?;
    let mut client = ClientConfig::builder_with_provider(provider.clone())
        .with_protocol_versions(&[&rustls::version::TLS13])?
        .with_root_certificates(roots.clone())
        .with_client_auth_cert(vec![certificate.clone()], key.clone_key())?;
    let verifier = WebPkiClientVerifier::builder_with_provider(roots.into(), provider.clone()).build()?;
    let mut server = ServerConfig::builder_with_provider(provider)
        .with_protocol_versions(&[&rustls::version::TLS13])?
        .with_client_cert_verifier(verifier)
        .with_single_cert(vec![certificate], key)?;
    client.alpn_protocols = vec![ALPN.into()];
    server.alpn_protocols = vec![ALPN.into()];
    Ok((client, server))
}

/// The names and contents of the files in one role's folder.
type RoleFiles = (Role, [(&'static str, Zeroizing<String>); 3]);

fn issue(hosts: &[String]) -> Result<Vec<RoleFiles>, rcgen::Error> {
    let now = rcgen::date_time_ymd(1970, 1, 1) + SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default();
    let subject = |common_name: String, names: Vec<String>| {
        let mut params = CertificateParams::new(names)?;
        params.distinguished_name.push(DnType::CommonName, common_name);
        // The day's grace is for clocks that run behind.
        (params.not_before, params.not_after) = (now - DAY, now + DAY * VALID_DAYS);
        Ok::<_, rcgen::Error>(params)
    };
    let mut authority = subject("zkv cluster authority".into(), Vec::new())?;
    authority.is_ca = IsCa::Ca(BasicConstraints::Constrained(0));
    authority.key_usages = vec![KeyUsagePurpose::KeyCertSign];
    let authority = CertifiedIssuer::self_signed(authority, KeyPair::generate()?)?;

    let files = |role: Role| {
        let (mut names, mut usage) = (vec![role.subject_name()], ExtendedKeyUsagePurpose::ClientAuth);
        if role == Role::Coordinator {
            names.extend(LOCAL_HOSTS.map(String::from).into_iter().chain(hosts.iter().cloned()));
            usage = ExtendedKeyUsagePurpose::ServerAuth;
        }
        let (mut params, key) = (subject(format!("zkv {role}"), names)?, KeyPair::generate()?);
        params.extended_key_usages = vec![usage];
        let certificate = params.signed_by(&key, &authority)?;
        let files =
            [(AUTHORITY, authority.pem()), (CERTIFICATE, certificate.pem()), (KEY, key.serialize_pem())];
        Ok((role, files.map(|(name, text)| (name, Zeroizing::new(text)))))
    };
    Role::ALL.into_iter().map(files).collect()
}

/// Writes every folder aside first, so that a failure leaves no part of one.
fn write_roles(folder: &Path, roles: &[RoleFiles]) -> io::Result<()> {
    fs::create_dir_all(folder)?;
    let aside = tempfile::tempdir_in(folder)?;
    for (role, files) in roles {
        let home = aside.path().join(role.to_string());
        DirBuilder::new().mode(0o700).create(&home)?;
        for (name, text) in files {
            let mut file =
                OpenOptions::new().write(true).create_new(true).mode(0o600).open(home.join(name))?;
            file.write_all(text.as_bytes()).and_then(|()| file.sync_all())?;
        }
    }
    let mut names = roles.iter().map(|(role, _)| role.to_string());
    names.try_for_each(|name| fs::rename(aside.path().join(&name), folder.join(&name)))
}
