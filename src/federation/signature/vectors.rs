//! Requests that other software signed, kept in `vectors.json` as they were made.

use std::collections::HashMap;

use serde::Deserialize;

use super::*;
use crate::vocab::KeyMaterial;

#[derive(Clone, Deserialize)]
struct Vector {
    made_by: String,
    site: String,
    time: Timestamp,
    key_id: String,
    key: KeyMaterial,
    method: String,
    target: String,
    headers: HashMap<String, String>,
    body: Option<String>,
}

fn vectors() -> Vec<Vector> {
    let vectors: Vec<Vector> = serde_json::from_str(include_str!("vectors.json")).unwrap();
    assert!(!vectors.is_empty());
    vectors
}

impl Vector {
    fn verify(&self) -> Result<bool, SignatureError> {
        let (method, headers) = (self.method.parse().unwrap(), (&self.headers).try_into().unwrap());
        let request = Incoming { method: &method, target: &self.target, headers: &headers };
        let site = SiteUrl::try_from(self.site.clone()).unwrap();
        let claim =
            Claim::read(request, self.body.as_deref().map(str::as_bytes), &[&site], self.time)?;
        assert_eq!([claim.key_id.as_str(), claimed_key_id(&headers).unwrap()], [&self.key_id; 2]);
        Ok(claim.is_by(&VerifyingKey::read(&self.key).unwrap()))
    }
}

#[test]
fn what_others_signed_verifies() {
    for vector in vectors() {
        assert_eq!(vector.verify(), Ok(true), "{}", vector.made_by);
    }
}

#[test]
fn it_fails_once_any_part_differs() {
    for vector in vectors() {
        let other_key = vectors().into_iter().find(|other| other.key != vector.key).unwrap().key;
        let changed = |change: &dyn Fn(&mut Vector)| {
            let mut changed = vector.clone();
            change(&mut changed);
            changed.verify()
        };
        let name = &vector.made_by;
        assert_eq!(changed(&|it| it.site = "https://other.example".into()), Ok(false), "{name}");
        assert_eq!(changed(&|it| it.target.insert_str(0, "/other")), Ok(false), "{name}");
        assert_eq!(changed(&|it| it.method = "PUT".into()), Ok(false), "{name}");
        assert_eq!(changed(&|it| it.key = other_key.clone()), Ok(false), "{name}");
        let late = changed(&|it| it.time += jiff::SignedDuration::from_hours(2));
        assert_eq!(late, Err(SignatureError::Clock), "{name}");
        if vector.body.is_some() {
            assert_eq!(
                changed(&|it| it.body = Some("{}".into())),
                Err(SignatureError::Digest),
                "{name}"
            );
        }
    }
}
