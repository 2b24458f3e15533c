//! Not written yet.

pub(super) const ENDPOINTS: &[super::Endpoint] = &[];
