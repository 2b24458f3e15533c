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
    /// Each text that the signature may be over.
    signed: Vec<Vec<u8>>,
}

impl Proof {
    /// The first proof of the one kind that we can check.
    pub fn read(document: &Value, now: Timestamp) -> Option<Self> {
        let proof = Node(document).get("proof").items().find(|proof| {
            proof.get("cryptosuite").text() == Some(CRYPTOSUITE)
                && proof.get("proofPurpose").text() == Some(PURPOSE)
                && proof.get("expires").time().is_none_or(|expires| now < expires)
        })?;
        let value = proof.get("proofValue").text().filter(|v| v.len() <= MAX_PROOF_VALUE_BYTES)?;
        let (mut options, mut unsecured) =
            (proof.0.as_object()?.clone(), document.as_object()?.clone());
        options.remove("proofValue");
        unsecured.remove("proof");
        // A Linked Data signature is added after the proof, and so is not covered by it.
        unsecured.remove("signature");
        let mut signed = vec![signed_bytes(&options, &unsecured)?];
        // Fedify signs the document's context with the options, and may leave it out of the proof.
        if let Some(context) = unsecured.get("@context")
            && options.insert("@context".into(), context.clone()).as_ref() != Some(context)
        {
            signed.push(signed_bytes(&options, &unsecured)?);
        }
        Some(Self {
            key_id: proof.get("verificationMethod").id()?.to_owned(),
            signature: from_multibase(value)?,
            signed,
        })
    }

    pub fn is_by(&self, key: &VerifyingKey) -> bool {
        let verifies = |text: &Vec<u8>| key.verifies(text, &self.signature, RsaMode::default());
        matches!(key, VerifyingKey::Ed25519(_)) && self.signed.iter().any(verifies)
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
        assert!(Proof::read(&proven, Timestamp::UNIX_EPOCH).unwrap().is_by(&key));
        proven["object"] = "https://a.example/2".into();
        assert!(!Proof::read(&proven, Timestamp::UNIX_EPOCH).unwrap().is_by(&key));
    }

    #[test]
    fn a_proof_without_a_context_holds_until_it_expires() {
        let (keys, now) = (test_keys(), Timestamp::UNIX_EPOCH);
        let key = VerifyingKey::read(&KeyMaterial::Multibase(keys.public_multibase())).unwrap();
        let mut like = with_context(json!({"type": "Like"}));
        let mut proof = json!({
            "cryptosuite": CRYPTOSUITE,
            "proofPurpose": PURPOSE,
            "verificationMethod": "https://b.example/#key",
            "expires": "1970-01-02T00:00:00Z",
        });
        let text = signed_bytes(proof.as_object().unwrap(), like.as_object().unwrap()).unwrap();
        proof["proofValue"] = to_multibase(keys.sign_ed25519(&text).as_ref()).into();
        like["proof"] = proof;
        assert!(Proof::read(&like, now).unwrap().is_by(&key));
        assert!(Proof::read(&like, Timestamp::MAX).is_none());
    }
}
