//! Makes callers who want the same thing take turns, so that a crowd causes the work once.

use std::collections::HashMap;
use std::sync::{Arc, Weak};

use parking_lot::Mutex;
use tokio::sync::{Mutex as Gate, OwnedMutexGuard};

#[derive(Default)]
pub struct Turns(Mutex<HashMap<String, Weak<Gate<()>>>>);

impl Turns {
    /// Waits for those before us. Look for their result before doing the work.
    pub async fn take(&self, name: &str) -> OwnedMutexGuard<()> {
        let gate = {
            let mut gates = self.0.lock();
            gates.get(name).and_then(Weak::upgrade).unwrap_or_else(|| {
                if gates.len() == gates.capacity() {
                    gates.retain(|_, gate| gate.strong_count() > 0);
                }
                let gate = Arc::default();
                gates.insert(name.to_owned(), Arc::downgrade(&gate));
                gate
            })
        };
        gate.lock_owned().await
    }
}
