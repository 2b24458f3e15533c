//! Our private keys and other people's public ones.

use std::io;

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use ring::rand::SystemRandom;
use ring::signature::{
    self, Ed25519KeyPair, KeyPair, RsaKeyPair, UnparsedPublicKey, VerificationAlgorithm,
};
use rsa::pkcs1::DecodeRsaPublicKey;
use rsa::pkcs8::{EncodePrivateKey, EncodePublicKey, LineEnding, SubjectPublicKeyInfoRef};

use crate::store::state::PrivateKeys;
use crate::vocab::KeyMaterial;

/// What every server accepts, and a seventh of the signing cost of 4096 bits.
const RSA_BITS: usize = 2048;
const ED25519_KEY_BYTES: usize = 32;
/// Multicodec prefixes.
const ED25519_PUBLIC: [u8; 2] = [0xed, 0x01];
const RSA_PUBLIC: [u8; 2] = [0x85, 0x24];

fn key_error(cause: impl std::fmt::Display) -> io::Error {
    io::Error::other(format!("the account's keys are unusable: {cause}"))
}

/// Takes a few tenths of a second. ring cannot make RSA keys, so this alone uses the `rsa` crate.
pub fn generate_keys() -> io::Result<PrivateKeys> {
    let mut random = rsa::rand_core::UnwrapErr(getrandom::SysRng);
    let rsa = rsa::PrivateKey::new(&mut random, RSA_BITS).map_err(key_error)?;
    let ed25519 = Ed25519KeyPair::generate_pkcs8(&SystemRandom::new()).map_err(key_error)?;
    Ok(PrivateKeys {
        rsa: STANDARD.encode(rsa.to_pkcs8_der().map_err(key_error)?.as_bytes()),
        ed25519: STANDARD.encode(ed25519),
    })
}

pub struct Keys {
    rsa: RsaKeyPair,
    ed25519: Ed25519KeyPair,
    pub public_pem: String,
}

impl Keys {
    pub fn read(stored: &PrivateKeys) -> io::Result<Self> {
        let der = |text| STANDARD.decode(text).map_err(key_error);
        let rsa = RsaKeyPair::from_pkcs8(&der(&stored.rsa)?).map_err(key_error)?;
        let public = rsa::PublicKey::from_pkcs1_der(rsa.public().as_ref()).map_err(key_error)?;
        Ok(Self {
            public_pem: public.to_public_key_pem(LineEnding::LF).map_err(key_error)?,
            ed25519: Ed25519KeyPair::from_pkcs8(&der(&stored.ed25519)?).map_err(key_error)?,
            rsa,
        })
    }

    /// RSASSA-PKCS1-v1_5 with SHA-256.
    pub fn sign_rsa(&self, message: &[u8]) -> io::Result<Vec<u8>> {
        let mut output = vec![0; self.rsa.public().modulus_len()];
        let random = SystemRandom::new();
        self.rsa
            .sign(&signature::RSA_PKCS1_SHA256, &random, message, &mut output)
            .map_err(key_error)?;
        Ok(output)
    }

    pub fn sign_ed25519(&self, message: &[u8]) -> impl AsRef<[u8]> + use<> {
        self.ed25519.sign(message)
    }

    /// The Ed25519 public key, as a `Multikey` holds it.
    pub fn public_multibase(&self) -> String {
        to_multibase(&[&ED25519_PUBLIC, self.ed25519.public_key().as_ref()].concat())
    }
}

pub fn to_multibase(bytes: &[u8]) -> String {
    format!("z{}", bs58::encode(bytes).into_string())
}

pub fn from_multibase(text: &str) -> Option<Vec<u8>> {
    bs58::decode(text.strip_prefix('z')?).into_vec().ok()
}

/// How a signature by an RSA key was made. An Ed25519 key has only one way.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum RsaMode {
    #[default]
    Pkcs1Sha256,
    Pkcs1Sha512,
    PssSha512,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum VerifyingKey {
    /// PKCS #1 DER.
    Rsa(Vec<u8>),
    Ed25519(Vec<u8>),
}

impl VerifyingKey {
    pub fn read(material: &KeyMaterial) -> Option<Self> {
        match material {
            KeyMaterial::Pem(text) => Self::from_pem(text),
            KeyMaterial::Multibase(text) => match from_multibase(text)?.split_first_chunk()? {
                (&ED25519_PUBLIC, key) => Some(Self::Ed25519(key.to_vec())),
                (&RSA_PUBLIC, key) => Some(Self::Rsa(key.to_vec())),
                _ => None,
            },
        }
    }

    /// Takes SPKI or PKCS #1 under either label, and with any line breaks or none.
    fn from_pem(text: &str) -> Option<Self> {
        let encoded: String = text.split("-----").nth(2)?.split_whitespace().collect();
        let der = STANDARD.decode(encoded).ok()?;
        let Ok(info) = SubjectPublicKeyInfoRef::try_from(der.as_slice()) else {
            return Some(Self::Rsa(der));
        };
        let key = info.subject_public_key.as_bytes()?.to_vec();
        Some(if key.len() == ED25519_KEY_BYTES { Self::Ed25519(key) } else { Self::Rsa(key) })
    }

    pub fn verifies(&self, message: &[u8], signed: &[u8], mode: RsaMode) -> bool {
        let (algorithm, key): (&'static dyn VerificationAlgorithm, _) = match (self, mode) {
            (Self::Ed25519(key), _) => (&signature::ED25519, key),
            (Self::Rsa(key), RsaMode::Pkcs1Sha256) => (&signature::RSA_PKCS1_2048_8192_SHA256, key),
            (Self::Rsa(key), RsaMode::Pkcs1Sha512) => (&signature::RSA_PKCS1_2048_8192_SHA512, key),
            (Self::Rsa(key), RsaMode::PssSha512) => (&signature::RSA_PSS_2048_8192_SHA512, key),
        };
        UnparsedPublicKey::new(algorithm, key).verify(message, signed).is_ok()
    }
}

#[cfg(test)]
pub fn test_keys() -> &'static Keys {
    static KEYS: std::sync::OnceLock<Keys> = std::sync::OnceLock::new();
    KEYS.get_or_init(|| Keys::read(&generate_keys().unwrap()).unwrap())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_rsa_key_is_read_in_each_form_that_servers_publish() {
        let keys = test_keys();
        let signed = keys.sign_rsa(b"text").unwrap();
        let pkcs1 = STANDARD.encode(keys.rsa.public());
        let forms = [
            KeyMaterial::Pem(keys.public_pem.clone()),
            KeyMaterial::Pem(keys.public_pem.replace('\n', " ")),
            KeyMaterial::Pem(keys.public_pem.replace('\n', "\r\n")),
            KeyMaterial::Pem(format!(
                "-----BEGIN RSA PUBLIC KEY-----\n{pkcs1}\n-----END RSA PUBLIC KEY-----"
            )),
            KeyMaterial::Multibase(to_multibase(
                &[&RSA_PUBLIC, keys.rsa.public().as_ref()].concat(),
            )),
        ];
        for form in forms {
            let key = VerifyingKey::read(&form).unwrap();
            assert!(key.verifies(b"text", &signed, RsaMode::default()), "{form:?}");
            assert!(!key.verifies(b"other", &signed, RsaMode::default()), "{form:?}");
        }
    }
}
