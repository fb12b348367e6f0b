//! One signed list of revoked certificates: an X.509 CRL, as RFC 5280 lays it out.

use std::collections::BTreeSet;

use rustls::RootCertStore;
use rustls::pki_types::{CertificateRevocationListDer, SubjectPublicKeyInfoDer, TrustAnchor};
use webpki::{BorrowedCertRevocationList, CertRevocationList, RawPublicKeyEntity};
use yasna::{ASN1Result, BERReader, Tag};

use super::{Holder, files};

/// The object identifier of the extension that holds a list's number.
const CRL_NUMBER: [u64; 4] = [2, 5, 29, 20];

#[derive(Clone)]
pub struct List {
    pub issuer: Vec<u8>,
    /// It grows with each certificate that its authority revokes.
    pub number: u64,
    serials: BTreeSet<Vec<u8>>,
    signed: Vec<u8>,
    signature: Vec<u8>,
    der: CertificateRevocationListDer<'static>,
}

impl List {
    /// The lists in a PEM text, if there are some and all are whole. No signature is checked.
    pub fn all_in(text: &[u8]) -> Option<Vec<Self>> {
        files::objects(text)?.into_iter().map(Self::parse).collect()
    }

    /// webpki gives the issuer and the entries, but neither the number nor a way to check the list by itself.
    fn parse(der: CertificateRevocationListDer<'static>) -> Option<Self> {
        let list = BorrowedCertRevocationList::from_der(&der).ok()?;
        let serials = list.into_iter().map(|entry| Some(entry.ok()?.serial_number.to_vec()));
        let serials = serials.collect::<Option<_>>()?;
        let issuer = CertRevocationList::from(list).issuer().to_vec();

        let [signed, _algorithm, signature] = fields(&der).ok()?.try_into().ok()?;
        let (signature, _bits) = yasna::parse_der(&signature, |reader| reader.read_bitvec_bytes()).ok()?;
        let extensions = fields(&signed).ok()?.pop()?;
        let number = yasna::parse_der(&extensions, read_number).ok()??;
        Some(Self { issuer, number, serials, signed, signature, der })
    }

    /// Whether it claims to be from one of these authorities.
    pub fn is_issued_by(&self, roots: &RootCertStore) -> bool {
        roots.roots.iter().any(|root| *root.subject == *self.issuer)
    }

    /// Whether it is from one of these authorities.
    pub fn is_signed_by(&self, roots: &RootCertStore) -> bool {
        roots.roots.iter().any(|root| *root.subject == *self.issuer && self.has_signature_of(root))
    }

    fn has_signature_of(&self, root: &TrustAnchor) -> bool {
        // An anchor keeps its key without the sequence around it.
        let key = SubjectPublicKeyInfoDer::from(yasna::construct_der(|writer| {
            writer.write_sequence(|fields| fields.next().write_der(&root.subject_public_key_info))
        }));
        RawPublicKeyEntity::try_from(&key).is_ok_and(|key| {
            let mut algorithms = webpki::ALL_VERIFICATION_ALGS.iter();
            algorithms
                .any(|algorithm| key.verify_signature(*algorithm, &self.signed, &self.signature).is_ok())
        })
    }

    pub fn names(&self, holder: &Holder) -> bool {
        self.issuer == holder.issuer && self.serials.contains(&holder.serial)
    }

    pub fn is_empty(&self) -> bool {
        self.serials.is_empty()
    }

    /// Whether the other adds nothing to this one. The numbers alone cannot say that, since an authority that was
    /// restored from a copy gives old numbers to new lists.
    pub fn covers(&self, other: &Self) -> bool {
        self.issuer == other.issuer && self.number >= other.number && self.serials.is_superset(&other.serials)
    }

    pub fn to_pem(&self) -> String {
        pem::encode(&pem::Pem::new("X509 CRL", self.der.to_vec()))
    }
}

/// The fields of a DER sequence, each still encoded.
fn fields(sequence: &[u8]) -> ASN1Result<Vec<Vec<u8>>> {
    yasna::parse_der(sequence, |reader| reader.collect_sequence_of(|field| field.read_der()))
}

/// Finds the number among a list's extensions.
fn read_number(reader: BERReader) -> ASN1Result<Option<u64>> {
    let read_extension = |extension: BERReader| {
        extension.read_sequence(|fields| {
            let name = fields.next().read_oid()?;
            let _is_critical = fields.read_optional(|field| field.read_bool())?;
            Ok((name, fields.next().read_bytes()?))
        })
    };
    let extensions = reader.read_tagged(Tag::context(0), |all| all.collect_sequence_of(read_extension))?;
    let number = extensions.iter().find(|(name, _)| *name.components() == CRL_NUMBER);
    number.map(|(_, value)| yasna::parse_der(value, |reader| reader.read_u64())).transpose()
}
