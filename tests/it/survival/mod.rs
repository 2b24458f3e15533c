//! Nothing is lost and nobody is starved, whatever happens to the process, the disk or the peers.

mod convergence;
mod faults;
mod kills;
mod limits;

use std::collections::BTreeMap;
use std::process::Command;

use serde_json::Value;

use crate::support::*;

fn setting(name: &str, default: u64) -> u64 {
    std::env::var(name).map_or(default, |text| text.parse().unwrap())
}

/// Seeded by `SURVIVAL_SEED`, so that a failing run can be repeated.
struct Dice(u64);

impl Dice {
    fn new() -> Self {
        Self(setting("SURVIVAL_SEED", 1))
    }

    fn below(&mut self, bound: usize) -> usize {
        self.0 =
            self.0.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        (self.0 >> 33) as usize % bound
    }
}

/// The binary, run after a line of shell such as a `ulimit`.
fn command_after(blog: &Blog, shell: &str, args: &[&str]) -> Command {
    let mut command = Command::new("sh");
    command.args(["-c", &format!(r#"{shell} && exec "$@""#), "sh", env!("CARGO_BIN_EXE_fedipost")]);
    command.args(args).current_dir(blog.path("")).stdin(std::process::Stdio::null());
    command
}

/// The parts of a post that a follower shows.
fn shown(post: &Value) -> Value {
    ["type", "name", "content", "url", "published", "updated"]
        .map(|key| post[key].clone())
        .to_vec()
        .into()
}

/// What a follower has after taking its deliveries as Mastodon does: a deleted id stays dead, and an edit must be later.
fn copy_at(peer: &Peer) -> BTreeMap<String, Value> {
    let mut copy: BTreeMap<String, Option<Value>> = BTreeMap::new();
    for activity in peer.deliveries().iter().map(Request::json) {
        let (object, id) = (&activity["object"], text(&activity["object"]["id"]));
        match (activity["type"].as_str().unwrap(), copy.get(&id)) {
            ("Create", None) => copy.insert(id, Some(object.clone())),
            ("Update", Some(Some(old))) if object["updated"].as_str() > old["updated"].as_str() => {
                copy.insert(id, Some(object.clone()))
            }
            ("Delete", _) => copy.insert(id, None),
            _ => None,
        };
    }
    copy.into_iter().filter_map(|(id, post)| Some((id, shown(&post?)))).collect()
}

fn posts_of(blog: &Blog) -> BTreeMap<String, Value> {
    blog.items("/ap/outbox")
        .iter()
        .map(|create| (text(&create["object"]["id"]), shown(&create["object"])))
        .collect()
}
