//! Blocks of people and domains, and Mastodon's lists of them.

use super::*;

fn domain(peer: &Peer) -> &str {
    peer.host.split(':').next().unwrap()
}

fn targets(blog: &Blog) -> Vec<String> {
    let blocks = blog.json(&["block", "--list"]);
    blocks.as_array().unwrap().iter().map(|block| text(&block["target"])).collect()
}

#[test]
fn blocking_a_person_hides_the_past_refuses_the_future_and_can_be_lifted() {
    let scene = Scene::new(SHOW_ALL);
    let Scene { blog, peer, post, .. } = &scene;
    let troll = peer.follower("troll", blog);
    scene.comment(&scene.ann, "neighbour");
    scene.comment(&troll, "old");
    let regretted = scene.comment(&troll, "regretted");
    troll.tell(blog, "Like", post.as_str());

    blog.run(&["block", &format!("@{}", troll.handle)]).ok();
    peer.wait_for("Reject", 1);
    scene.comment(&troll, "while blocked");
    troll.tell(blog, "Follow", blog.actor_id());
    assert_eq!(scene.said(), ["neighbour"]);
    assert!(scene.listed("likes").is_empty() && !scene.page().contains("troll"));
    assert_eq!((scene.listed("replies").len(), scene.notices("reply").len()), (1, 1));
    assert_eq!(blog.status("followers"), 0);
    troll.tell(blog, "Delete", regretted["id"].clone());

    blog.run(&["unblock", &troll.handle]).ok();
    assert_eq!(scene.said(), ["neighbour", "old"]);
    assert_eq!(scene.listed("likes").len(), 1);
    assert!(blog.run(&["unblock", &troll.handle]).failure(1).contains("no block"));
    blog.settle();
    assert_eq!(peer.types(), ["Accept", "Reject"], "they are not told of the block");
}

#[test]
fn blocking_a_domain_stops_all_traffic_until_it_is_lifted() {
    let (scene, bad) = (Scene::new(SHOW_ALL), Peer::start());
    let Scene { blog, peer, post, .. } = &scene;
    let (troll, bob) = (bad.follower("troll", blog), peer.follower("bob", blog));
    scene.comment(&troll, "old");
    let like = troll.tell(blog, "Like", post.as_str());
    scene.finish_jobs();
    blog.run(&["block", domain(&bad)]).ok();
    let requests = bad.requests().len();

    let newcomer = bad.actor("newcomer");
    assert_eq!(
        newcomer.delivery(blog, &newcomer.activity("Follow", blog.actor_id())).send().status,
        403
    );
    let passed_on = newcomer.reply(post, "passed on");
    bad.serve(&passed_on);
    bob.send(blog, &newcomer.activity("Create", passed_on.clone()));
    bob.tell(blog, "Create", passed_on["id"].clone());
    let loud = json!({"to": [PUBLIC, blog.at("/ap/followers")]});
    troll.send(blog, &with(&troll.activity("Undo", like), loud));
    blog.write_post("next.md", "title: Next", "News.");
    blog.publish();
    scene.finish_jobs();
    blog.settle();
    assert_eq!(peer.types(), ["Accept", "Create"]);
    assert_eq!(bad.requests().len(), requests);
    assert!(scene.said().is_empty());
    assert_eq!(blog.items("/ap/followers"), [bob.id.as_str()]);

    blog.run(&["unblock", domain(&bad)]).ok();
    assert_eq!((scene.said(), blog.status("followers")), (vec!["old".into()], 2));
    assert!(scene.listed("likes").is_empty(), "they could still take things back");
}

#[test]
fn a_domain_block_covers_subdomains_and_no_other_name() {
    let scene = Scene::new("");
    scene.blog.run(&["block", "bad.localhost"]).ok();
    let status = |name: &str| {
        let id = scene.ann.id.replace(domain(&scene.peer), name);
        let actor = Actor { key_id: format!("{id}#key"), id, ..scene.ann.clone() };
        actor.delivery(&scene.blog, &actor.activity("Like", scene.post.as_str())).send().status
    };
    assert_eq!(["bad.localhost", "a.b.BAD.localhost", "bad.localhost."].map(status), [403; 3]);
    assert_ne!(status("notbad.localhost"), 403);
}

#[test]
fn a_servers_blocklist_comes_in_and_goes_out_as_csv() {
    let (first, second) = (Blog::serving(""), Blog::serving(""));
    let list = "\u{feff}#domain,#severity,#reject_media,#reject_reports,#public_comment,#obfuscate\r\n\
        Spam.example,suspend,true,true,\"Spam, and \"\"more\"\"\",false\r\n\
        loud.example,silence,false,false,,false\r\n\
        h*dden.example,suspend,true,true,,true\r\n\
        sheet.example,suspend,true,true,=1+1\u{1b}[2J,false\r\n";
    first.write("list.csv", list);
    let imported = first.run(&["block", "--import", "list.csv"]).ok();
    assert!(imported.stdout.contains("Added 2 blocks; skipped 2"), "{imported:?}");
    assert!(
        imported.stderr.contains("line 3") && imported.stderr.contains("line 4"),
        "{imported:?}"
    );
    assert_eq!(first.json(&["block", "--import", "list.csv"])["added"], 0);

    let exported = first.run(&["block", "--export"]).ok().stdout;
    assert_eq!(
        exported.lines().collect::<Vec<_>>(),
        [
            "#domain,#severity,#reject_media,#reject_reports,#public_comment,#obfuscate",
            "sheet.example,suspend,true,true,'=1+1 [2J,false",
            "spam.example,suspend,true,true,\"Spam, and \"\"more\"\"\",false",
        ]
    );
    second.write("list.csv", &exported);
    second.run(&["block", "--import", "list.csv"]).ok();
    assert_eq!(second.run(&["block", "--export"]).ok().stdout, exported);
}

#[test]
fn a_persons_lists_of_accounts_and_domains_come_in_and_go_out() {
    let scene = Scene::new("");
    let Scene { blog, ann, peer, .. } = &scene;
    blog.write("list.csv", format!("{}\nnobody@{}\n\nspam.example\n", ann.handle, peer.host));
    let imported = blog.json(&["block", "--import", "list.csv"]);
    assert!(text(&imported["skipped"][0]).starts_with("line 2"), "{imported}");
    assert_eq!(targets(blog), [&ann.id, "spam.example"]);
    assert_eq!(blog.run(&["block", "--export-accounts"]).ok().stdout, format!("{}\n", ann.handle));
    assert!(blog.run(&["block", "--import", "absent.csv"]).failure(1).contains("absent.csv"));
    assert!(blog.run(&["block", "what is this"]).failure(1).contains("not a domain"));
}
