//! The authority's key, and the three things that it signs.

use std::time::Duration;

use rcgen::{
    BasicConstraints, CertificateParams, CertificateRevocationListParams, DnType, Error,
    ExtendedKeyUsagePurpose, IsCa, Issuer, KeyIdMethod, KeyPair, KeyUsagePurpose, RevokedCertParams,
    SerialNumber,
};
use zeroize::Zeroizing;

use super::holder::{ADMINISTRATOR, NAME_DOMAIN};
use super::{DAY, Issued, Rights, now};

/// The coordinator's certificate always names this machine.
const LOCAL_HOSTS: [&str; 3] = ["localhost", "127.0.0.1", "::1"];
/// The authority and its lists outlast anything that it signs.
const LIFE: u64 = 50 * 365 * DAY;

pub struct Signer {
    params: CertificateParams,
    pub key: KeyPair,
}

/// The library's kind of time, which it does not name.
macro_rules! moment {
    ($seconds:expr) => {
        rcgen::date_time_ymd(1970, 1, 1) + Duration::from_secs($seconds)
    };
}

fn subject(common_name: String, names: Vec<String>, expires: u64) -> Result<CertificateParams, Error> {
    let mut params = CertificateParams::new(names)?;
    params.distinguished_name.push(DnType::CommonName, common_name);
    // The day's grace is for clocks that run behind.
    (params.not_before, params.not_after) = (moment!(now().saturating_sub(DAY)), moment!(expires));
    Ok(params)
}

impl Signer {
    /// Its name follows from its key, so that a process can trust two authorities and tell their lists apart.
    pub fn new(key: KeyPair) -> Result<Self, Error> {
        let mark = hex::encode(&blake3::hash(key.public_key_raw()).as_bytes()[..8]);
        let mut params = subject(format!("zkv cluster authority {mark}"), Vec::new(), now() + LIFE)?;
        params.is_ca = IsCa::Ca(BasicConstraints::Constrained(0));
        params.key_usages = vec![KeyUsagePurpose::KeyCertSign, KeyUsagePurpose::CrlSign];
        Ok(Self { params, key })
    }

    fn issuer(&self) -> Issuer<'_, &KeyPair> {
        Issuer::from_params(&self.params, &self.key)
    }

    pub fn own_certificate(&self) -> Result<String, Error> {
        Ok(self.params.self_signed(&self.key)?.pem())
    }

    /// A new key, and its certificate.
    pub fn certify(
        &self,
        Issued { name, role, serial, hosts, expires, .. }: &Issued,
    ) -> Result<[Zeroizing<String>; 2], Error> {
        let mut names = vec![role.role().subject_name(), format!("{name}{NAME_DOMAIN}")];
        names.extend((*role == Rights::Admin).then(|| ADMINISTRATOR.into()));
        let mut usage = ExtendedKeyUsagePurpose::ClientAuth;
        if *role == Rights::Coordinator {
            names.extend(LOCAL_HOSTS.map(String::from).into_iter().chain(hosts.iter().cloned()));
            usage = ExtendedKeyUsagePurpose::ServerAuth;
        }
        let (mut params, key) = (subject(format!("zkv {name}"), names, *expires)?, KeyPair::generate()?);
        (params.extended_key_usages, params.serial_number) =
            (vec![usage], Some(SerialNumber::from_slice(serial)));
        Ok([key.serialize_pem(), params.signed_by(&key, &self.issuer())?.pem()].map(Zeroizing::new))
    }

    /// The list of those of these certificates that are revoked.
    pub fn list(&self, certificates: &[Issued]) -> Result<String, Error> {
        let entry = |certificate: &Issued| {
            Some(RevokedCertParams {
                serial_number: SerialNumber::from_slice(&certificate.serial),
                revocation_time: moment!(certificate.revoked?),
                reason_code: None,
                invalidity_date: None,
            })
        };
        let revoked_certs = Vec::from_iter(certificates.iter().filter_map(entry));
        let list = CertificateRevocationListParams {
            this_update: moment!(now()),
            next_update: moment!(now() + LIFE),
            crl_number: (revoked_certs.len() as u64 + 1).into(),
            issuing_distribution_point: None,
            revoked_certs,
            key_identifier_method: KeyIdMethod::Sha256,
        };
        list.signed_by(&self.issuer())?.pem()
    }
}
