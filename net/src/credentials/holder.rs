//! What a certificate says of its holder.
//!
//! Each fact is a subject alternative name under a domain that can never be a real host's.

use std::fmt;

use rustls::pki_types::{CertificateDer, UnixTime};
use webpki::{EndEntityCert, KeyUsage};

use super::{DAY, date, now};

pub(super) const DOMAIN: &str = ".zkv.invalid";
pub(super) const NAME_DOMAIN: &str = ".name.zkv.invalid";
pub(super) const ADMINISTRATOR: &str = "admin.right.zkv.invalid";
/// An end that is nearer than this is warned of.
const NOTICE: u64 = 30 * DAY;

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

    pub(super) fn subject_name(self) -> String {
        format!("{self}.role{DOMAIN}")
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

/// The facts in one certificate. Reading them checks no signature: the handshake does.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Holder {
    /// Its role.
    pub role: Role,
    /// Its name. b10c3cc's certificates have none.
    pub name: Option<String>,
    /// Whether, as a client, it may see and control every job. One with no name may.
    pub is_administrator: bool,
    /// Its last moment, in seconds since 1970.
    pub expires: u64,
    pub(super) issuer: Vec<u8>,
    pub(super) serial: Vec<u8>,
}

impl Holder {
    /// None unless the certificate has exactly one role.
    pub(crate) fn of(certificate: &CertificateDer) -> Option<Self> {
        let certificate = EndEntityCert::try_from(certificate).ok()?;
        let has = |wanted: &str| certificate.valid_dns_names().any(|name| name == wanted);
        let mut roles = Role::ALL.into_iter().filter(|role| has(&role.subject_name()));
        let role = roles.next().filter(|_| roles.next().is_none())?;
        let name = certificate.valid_dns_names().find_map(|name| name.strip_suffix(NAME_DOMAIN));
        // The library gives a certificate's end only in refusing it for a later time.
        let never = UnixTime::since_unix_epoch(std::time::Duration::MAX);
        let Err(webpki::Error::CertExpired { not_after, .. }) =
            certificate.verify_for_usage(&[], &[], &[], never, KeyUsage::client_auth(), None, None)
        else {
            return None;
        };
        Some(Self {
            role,
            name: name.map(Into::into),
            is_administrator: name.is_none() || has(ADMINISTRATOR),
            expires: not_after.as_secs(),
            issuer: certificate.issuer().into(),
            serial: certificate.serial().into(),
        })
    }

    /// A warning, if the certificate ends within 30 days.
    pub fn expiry_warning(&self) -> Option<String> {
        let remedy = match &self.name {
            Some(name) => format!("Renew it: zkv cluster renew DIR {name}"),
            None => "Make new credentials with zkv cluster init".into(),
        };
        let verb = if self.expires < now() { "expired" } else { "expires" };
        (self.expires < now() + NOTICE).then(|| format!("{self} {verb} on {}. {remedy}", date(self.expires)))
    }
}

impl fmt::Display for Holder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.name.as_ref().filter(|name| **name != self.role.to_string()) {
            Some(name) => write!(f, "the {} certificate of {name}", self.role),
            None => write!(f, "the {} certificate", self.role),
        }
    }
}
