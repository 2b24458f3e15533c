//! Integrity proofs (FEP-8b32, `eddsa-jcs-2022`), which let a forwarded activity prove its author.

use jiff::Timestamp;
use serde_json::{Map, Value, json};

use super::keys::{Keys, RsaMode, VerifyingKey, from_multibase, to_multibase};
use crate::content::Digest;
use crate::vocab::{Node, time, with_context};

const CRYPTOSUITE: &str = "eddsa-jcs-2022";
const PURPOSE: &str = "assertionMethod";
/// Decoding base58 is quadratic, and an Ed25519 signature takes under 90 characters.
const MAX_PROOF_VALUE_BYTES: usize = 128;

fn signed_bytes(options: &Map<String, Value>, document: &Map<String, Value>) -> Option<Vec<u8>> {
    let hash =
        |value| serde_json_canonicalizer::to_vec(value).ok().map(|bytes| Digest::of(bytes).0);
    Some([hash(options)?, hash(document)?].concat())
}

/// `document` with its `@context` and a proof.
pub fn prove(mut document: Value, keys: &Keys, key_id: &str, now: Timestamp) -> Option<Value> {
    // The context must already cover the proof that it will hold.
    document.as_object_mut()?.insert("proof".into(), Value::Null);
    let mut document = with_context(document);
    let properties = document.as_object_mut()?;
    properties.shift_remove("proof");
    let mut proof = json!({
        "@context": properties.get("@context")?,
        "type": "DataIntegrityProof",
        "cryptosuite": CRYPTOSUITE,
        "verificationMethod": key_id,
        "proofPurpose": PURPOSE,
        "created": time(now),
    });
    let options = proof.as_object_mut()?;
    let signature = keys.sign_ed25519(&signed_bytes(options, properties)?);
    options.insert("proofValue".into(), to_multibase(signature.as_ref()).into());
    properties.insert("proof".into(), proof);
    Some(document)
}

/// A proof that has been read but not yet checked.
pub struct Proof {
    pub key_id: String,
    signature: Vec<u8>,
    signed: Vec<u8>,
}

impl Proof {
    /// The first proof of the one kind that we can check.
    pub fn read(document: &Value) -> Option<Self> {
        let proof = Node(document).get("proof").items().find(|proof| {
            proof.get("cryptosuite").text() == Some(CRYPTOSUITE)
                && proof.get("proofPurpose").text() == Some(PURPOSE)
        })?;
        let value = proof.get("proofValue").text().filter(|v| v.len() <= MAX_PROOF_VALUE_BYTES)?;
        let (mut options, mut unsecured) =
            (proof.0.as_object()?.clone(), document.as_object()?.clone());
        options.remove("proofValue");
        unsecured.remove("proof");
        // A Linked Data signature is added after the proof, and so is not covered by it.
        unsecured.remove("signature");
        if let Some(context) = unsecured.get("@context") {
            options.entry("@context").or_insert_with(|| context.clone());
        }
        Some(Self {
            key_id: proof.get("verificationMethod").id()?.to_owned(),
            signature: from_multibase(value)?,
            signed: signed_bytes(&options, &unsecured)?,
        })
    }

    pub fn is_by(&self, key: &VerifyingKey) -> bool {
        matches!(key, VerifyingKey::Ed25519(_))
            && key.verifies(&self.signed, &self.signature, RsaMode::default())
    }
}

#[cfg(test)]
mod tests {
    use super::super::keys::test_keys;
    use super::*;
    use crate::vocab::KeyMaterial;

    #[test]
    fn a_proof_holds_until_the_document_changes() {
        let keys = test_keys();
        let key = VerifyingKey::read(&KeyMaterial::Multibase(keys.public_multibase())).unwrap();
        let like = json!({"type": "Like", "object": "https://a.example/1"});
        let mut proven =
            prove(like, keys, "https://b.example/#key", Timestamp::UNIX_EPOCH).unwrap();
        assert!(Proof::read(&proven).unwrap().is_by(&key));
        proven["object"] = "https://a.example/2".into();
        assert!(!Proof::read(&proven).unwrap().is_by(&key));
    }
}
