//! `kill -9` at random points. `SURVIVAL_KILLS` sets how many.

use std::collections::BTreeSet;
use std::process::Stdio;
use std::time::{Duration, Instant};

use super::*;

const POSTS: usize = 8;
const SENDERS: usize = 4;

struct Trial {
    blog: Blog,
    peer: Peer,
    dice: Dice,
    /// How long an undisturbed publish takes here, so that kills fall all through one.
    span: Duration,
    /// The versions of the posts that were committed, oldest first.
    versions: Vec<u64>,
    acknowledged: Vec<Value>,
}

fn assert_sound(database: &rusqlite::Connection) {
    let verdict: String =
        database.query_row("PRAGMA integrity_check", [], |row| row.get(0)).unwrap();
    assert_eq!(verdict, "ok");
    assert!(!database.prepare("PRAGMA foreign_key_check").unwrap().exists([]).unwrap());
}

impl Trial {
    fn write(&self, version: u64) {
        for number in 0..POSTS {
            self.blog.write_post(
                &format!("p{number}.md"),
                &format!("title: P{number}"),
                &format!("Version-{version}-here."),
            );
        }
        self.blog.configure(&format!("description = \"Version-{version}-here\"\n[author]\nbio = \"Me\"\n[server]\nrate_limit = 0"));
    }

    fn pause(&mut self, longest: Duration) {
        std::thread::sleep(longest.mul_f64(self.dice.below(1000) as f64 / 1000.0));
    }

    fn kill_command(&mut self, args: &[&str], within: Duration) {
        let mut child =
            self.blog.command(args).stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap();
        self.pause(within);
        child.kill().unwrap();
        child.wait().unwrap();
    }

    /// The version that the settings and every post have.
    fn served_version(&self) -> u64 {
        let posts = (0..POSTS)
            .map(|number| text(&self.blog.document(&format!("/posts/p{number}/"))["content"]));
        let texts = posts.chain([self.blog.page("/nodeinfo/2.1")]);
        let versions: BTreeSet<u64> = texts
            .map(|text| {
                text.split("Version-").nth(1).unwrap().split('-').next().unwrap().parse().unwrap()
            })
            .collect();
        assert_eq!(versions.len(), 1, "the site is a mix of {versions:?}");
        versions.into_iter().next().unwrap()
    }

    fn during_publish(&mut self, version: u64) {
        self.write(version);
        self.kill_command(&["publish", "--yes", "--no-wait"], self.span);
        // A server trusts its cache for 10 ms, which a publish that is not killed waits out.
        std::thread::sleep(Duration::from_millis(20));
        let served = self.served_version();
        assert!(served == version || self.versions.last() == Some(&served));
        self.versions.extend((served == version).then_some(version));
    }

    fn during_delivery(&mut self, version: u64) {
        self.write(version);
        self.blog.json(&["publish", "--yes", "--no-wait"]);
        self.versions.push(version);
        self.pause(self.span);
        self.blog.stop("KILL");
        self.blog.start();
    }

    fn during_inbox(&mut self) {
        let (post, inbox, blog_id) =
            (self.blog.id_of("/posts/p0/"), self.blog.at("/ap/inbox"), self.blog.actor_id());
        let start = |actor: Actor| {
            let (post, inbox, blog_id) = (post.clone(), inbox.clone(), blog_id.clone());
            std::thread::spawn(move || {
                let replies =
                    std::iter::repeat_with(|| actor.activity("Create", actor.reply(&post, "Hi")));
                let activities =
                    [actor.activity("Follow", blog_id)].into_iter().chain(replies).take(5000);
                let send = |activity: &Value| {
                    actor.sign(Request::post(&inbox, AS2, activity.to_string())).try_send()
                };
                activities
                    .take_while(|activity| {
                        send(activity).is_ok_and(|response| response.status == 202)
                    })
                    .collect::<Vec<_>>()
            })
        };
        let senders: Vec<_> =
            (0..SENDERS).map(|number| start(self.peer.actor(&format!("u{number}")))).collect();
        self.pause(self.span * 2);
        self.blog.stop("KILL");
        self.acknowledged.extend(senders.into_iter().flat_map(|sender| sender.join().unwrap()));
        self.blog.start();
    }

    /// A new database takes every step of the schema, in the same transaction as an old one takes the missing ones.
    fn during_migration(&mut self, round: u64) {
        let status =
            |folder: &str| Output::of(&mut self.blog.command(&["status", "--data", folder])).ok();
        let start = Instant::now();
        status(&format!("whole-{round}"));
        let folder = format!("killed-{round}");
        self.kill_command(&["status", "--data", &folder], start.elapsed());
        self.blog.run(&["status", "--data", &folder]).ok();
        let open = |folder: String| {
            rusqlite::Connection::open(self.blog.path(folder).join("fedipost.db")).unwrap()
        };
        let (killed, whole) = (open(folder), open(format!("whole-{round}")));
        let schema = |db: &rusqlite::Connection| {
            db.query_row("SELECT group_concat(sql) FROM sqlite_schema", [], |row| {
                row.get::<_, String>(0)
            })
        };
        assert_eq!(schema(&killed).unwrap(), schema(&whole).unwrap());
        assert_sound(&killed);
    }

    fn assert_nothing_is_lost(&self) {
        self.blog.settle();
        assert_eq!(copy_at(&self.peer), posts_of(&self.blog));
        let updates = self.peer.activities("Update");
        for version in &self.versions {
            let with_it = updates
                .iter()
                .filter(|update| update.to_string().contains(&format!("Version-{version}-")));
            assert_eq!(
                with_it.map(|update| text(&update["object"]["id"])).collect::<BTreeSet<_>>().len(),
                POSTS
            );
        }
        let (database, accepts) = (self.blog.database(), self.peer.activities("Accept"));
        let has = |table: &str, id: &Value| {
            database
                .prepare_cached(&format!("SELECT 1 FROM {table} WHERE id = ?"))
                .unwrap()
                .exists([text(id)])
                .unwrap()
        };
        for activity in &self.acknowledged {
            let has_effect = match activity["type"].as_str() {
                Some("Follow") => {
                    accepts.iter().any(|accept| accept["object"]["id"] == activity["id"])
                }
                _ => has("notes", &activity["object"]["id"]),
            };
            assert!(
                has("received", &activity["id"]) && has_effect,
                "{activity} was acknowledged and lost"
            );
        }
    }
}

#[test]
fn kill_9_at_any_point_loses_nothing() {
    let (blog, peer, dice) = (Blog::new("[server]\nrate_limit = 0"), Peer::start(), Dice::new());
    let mut trial = Trial {
        blog,
        peer,
        dice,
        span: Duration::ZERO,
        versions: vec![1],
        acknowledged: Vec::new(),
    };
    trial.blog.start();
    trial.peer.follower("ann", &trial.blog);
    for version in [0, 1] {
        trial.write(version);
        let start = Instant::now();
        trial.blog.json(&["publish", "--yes", "--no-wait"]);
        trial.span = start.elapsed();
    }
    let kills = setting("SURVIVAL_KILLS", 16);
    for round in 2..2 + kills {
        match round % 4 {
            0 => trial.during_publish(round),
            1 => trial.during_delivery(round),
            2 => trial.during_inbox(),
            _ => trial.during_migration(round),
        }
        assert_sound(&trial.blog.database());
        assert_eq!(Some(&trial.served_version()), trial.versions.last());
    }
    trial.assert_nothing_is_lost();
    println!(
        "{kills} kills; {} publishes committed, {} activities acknowledged",
        trial.versions.len(),
        trial.acknowledged.len()
    );
}
