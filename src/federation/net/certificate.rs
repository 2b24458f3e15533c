//! How long a TLS certificate lasts.

use jiff::{SignedDuration, Timestamp};
use rustls::pki_types::CertificateDer;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Validity {
    pub start: Timestamp,
    pub end: Timestamp,
}

impl Validity {
    pub fn of(certificate: &CertificateDer) -> Option<Self> {
        let (_, parsed) = x509_parser::parse_x509_certificate(certificate).ok()?;
        let time =
            |time: x509_parser::time::ASN1Time| Timestamp::from_second(time.timestamp()).ok();
        Some(Self {
            start: time(parsed.validity().not_before)?,
            end: time(parsed.validity().not_after)?,
        })
    }

    pub fn life(self) -> SignedDuration {
        self.end.duration_since(self.start)
    }
}
