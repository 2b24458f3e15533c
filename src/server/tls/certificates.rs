//! The certificates in use, which change without a restart.

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::SystemTime;

use anyhow::Context;
use parking_lot::RwLock;
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer};
use rustls::server::{ClientHello, ResolvesServerCert};
use rustls::sign::CertifiedKey;

use crate::federation::net::{Validity, tls_provider};

pub struct Certificate {
    key: Arc<CertifiedKey>,
    pub validity: Validity,
}

impl Certificate {
    /// Both are PEM, and may be the same text. The key must be the first certificate's.
    pub fn read(chain: &[u8], key: &[u8]) -> anyhow::Result<Self> {
        let chain: Vec<_> = CertificateDer::pem_slice_iter(chain).collect::<Result<_, _>>()?;
        let validity = chain.first().and_then(Validity::of).context("there is no certificate")?;
        let key = PrivateKeyDer::from_pem_slice(key).context("there is no private key")?;
        let key = CertifiedKey::from_der(chain, key, &tls_provider());
        Ok(Self { key: Arc::new(key.context("the key does not fit the certificate")?), validity })
    }
}

/// By host name. The first also answers for any other name, and for none.
#[derive(Debug, Default)]
pub struct Certificates(RwLock<Vec<(String, Arc<CertifiedKey>)>>);

impl Certificates {
    pub fn install(&self, host: &str, certificate: &Certificate) {
        let mut all = self.0.write();
        match all.iter_mut().find(|(known, _)| known == host) {
            Some((_, key)) => *key = certificate.key.clone(),
            None => all.push((host.into(), certificate.key.clone())),
        }
    }
}

impl ResolvesServerCert for Certificates {
    fn resolve(&self, hello: ClientHello<'_>) -> Option<Arc<CertifiedKey>> {
        let all = self.0.read();
        let named = all.iter().find(|(host, _)| Some(host.as_str()) == hello.server_name());
        named.or(all.first()).map(|(_, key)| key.clone())
    }
}

/// A certificate that another program renews.
pub struct Files {
    paths: [PathBuf; 2],
    read_at: Option<[Option<SystemTime>; 2]>,
}

impl Files {
    pub fn new(chain: &Path, key: &Path) -> Self {
        Self { paths: [chain.into(), key.into()], read_at: None }
    }

    pub fn reload_if_changed(&mut self, certificates: &Certificates) -> anyhow::Result<()> {
        let times =
            self.paths.each_ref().map(|path| path.metadata().and_then(|it| it.modified()).ok());
        if self.read_at.replace(times) == Some(times) {
            return Ok(());
        }
        let read =
            |path: &Path| fs::read(path).with_context(|| format!("cannot read {}", path.display()));
        let [chain, key] = &self.paths;
        let certificate = Certificate::read(&read(chain)?, &read(key)?)
            .with_context(|| format!("cannot use {} with {}", chain.display(), key.display()))?;
        certificates.install("", &certificate);
        tracing::info!(expires = %certificate.validity.end, "loaded the certificate");
        Ok(())
    }
}
