//! Create, Update and Delete.

use serde_json::{Value, json};

use super::{Client, assert_nowhere_public, comment};
use crate::support::{CONTEXT, PUBLIC, Peer, text};

/// outbox:accepts-activities, outbox:responds-201-created, outbox:location-header, outbox:ignores-id,
/// outbox:create:actor-to-attributed-to
#[test]
fn a_create_gets_fresh_ids_and_our_actor() {
    let client = Client::start("");
    let hello = client.blog.id_of("/posts/hello/");
    let object = json!({"id": hello, "type": "Note", "content": "Tea", "attributedTo": "https://a.example/ann"});
    let response = client.post(&json!({"@context": CONTEXT, "id": "https://a.example/1", "type": "Create", "object": object}));
    assert_eq!(response.status, 201);
    let create = client.document(response.header("location"));
    assert_eq!(create["id"], response.header("location"));
    assert!(text(&create["id"]).starts_with(&client.blog.at("/ap/")));
    assert_ne!(create["object"]["id"], hello);
    assert_eq!(
        [&create["actor"], &create["object"]["attributedTo"]],
        [&json!(client.blog.actor_id()); 2]
    );
    assert_eq!(client.items("/ap/outbox")[0]["id"], create["id"]);
    assert!(client.blog.page("/posts/hello/").contains("A first post."));
}

/// outbox:accepts-non-activity-objects
#[test]
fn a_bare_object_is_wrapped_shown_and_kept_through_a_publish() {
    let client = Client::start("");
    let create = client.submit(client.public_note("<p>From my phone</p>"));
    assert_eq!((&create["type"], &create["to"]), (&json!("Create"), &json!([PUBLIC])));
    client.blog.remove_post("hello.md");
    client.blog.write_post("other.md", "title: Other", "Text.");
    assert_eq!(client.blog.publish()["deleted"].as_array().unwrap().len(), 1);
    for page in ["/", "/feed.xml", "/search?q=phone", &text(&create["object"]["url"])] {
        assert!(client.blog.page(page).contains("From my"), "{page}");
    }
    assert!(client.blog.items("/ap/outbox").iter().any(|item| item["id"] == create["id"]));
}

/// outbox:create:merges-audience-properties, outbox:removes-bto-and-bcc, inbox:delivery:addressing
#[test]
fn audiences_are_merged_and_blind_copies_are_used_and_removed() {
    let (client, peer) = (Client::start(""), Peer::start());
    let [ann, bob, cy, di, ed] = ["ann", "bob", "cy", "di", "ed"].map(|name| peer.actor(name));
    let object =
        json!({"type": "Note", "content": "Hi", "cc": bob.id, "bcc": [di.id], "audience": ed.id});
    let create =
        client.submit(json!({"type": "Create", "to": ann.id, "bto": cy.id, "object": object}));
    for part in [&create, &create["object"]] {
        assert_eq!(
            [&part["to"], &part["cc"], &part["audience"]],
            [&json!([ann.id]), &json!([bob.id]), &json!(ed.id)]
        );
    }
    client.blog.settle();
    assert_eq!(
        super::inboxes(&peer, "Create"),
        ["ann", "bob", "cy", "di", "ed"].map(|name| format!("/users/{name}/inbox"))
    );
    let stored = "SELECT document FROM post_bodies WHERE document IS NOT NULL";
    let stored: String = client.blog.database().query_row(stored, [], |row| row.get(0)).unwrap();
    for copy in [stored, create.to_string(), peer.wait_for("Create", 1).to_string()] {
        assert!(
            ["\"bto\"", "\"bcc\"", &cy.id, &di.id].iter().all(|trace| !copy.contains(trace)),
            "{copy}"
        );
    }
    assert_eq!(di.fetch(&text(&create["object"]["id"])).status, 200);
}

/// server:object-retrieval:private-403-or-404
#[test]
fn a_private_post_is_missing_to_all_but_its_audience() {
    let (client, peer) = (Client::start(""), Peer::start());
    let (ann, follower) = (peer.actor("ann"), peer.follower("fay", &client.blog));
    let note = json!({"type": "Note", "content": "secret-words", "to": ann.id, "inReplyTo": client.blog.at("/posts/hello/")});
    let create = client.submit(note);
    let id = text(&create["object"]["id"]);
    let update =
        client.submit(json!({"type": "Update", "object": {"id": id, "name": "secret-words"}}));
    let page = format!("/notes/{}/", id.rsplit('/').next().unwrap());
    for place in [&id, &text(&create["id"]), &text(&update["id"]), &format!("{id}/replies"), &page]
    {
        let statuses = [
            client.blog.get(place),
            client.blog.get_as2(place),
            follower.fetch(&client.blog.at(place)),
        ];
        assert_eq!(statuses.map(|response| response.status), [404; 3], "{place}");
    }
    assert_eq!(ann.fetch(&id).status, 200);
    assert_nowhere_public(&client.blog, "secret-words");
    assert_nowhere_public(&client.blog, &id);
    client.submit(json!({"type": "Delete", "object": id}));
    assert_eq!(client.blog.get_as2(&id).status, 404);
}

/// outbox:update:partial
#[test]
fn an_update_is_partial_here_and_whole_on_the_wire() {
    let (client, peer) = (Client::start(""), Peer::start());
    peer.follower("fay", &client.blog);
    let mut note = client.public_note("<p>Old</p>");
    (note["name"], note["summary"]) = (json!("Kept"), json!("Dropped"));
    let id = client.create(note);
    client.submit(json!({"type": "Update", "object": {"id": id, "type": "Article", "content": "<p>New</p>", "summary": null}}));
    for object in [client.blog.document(&id), peer.wait_for("Update", 1)["object"].clone()] {
        assert_eq!(
            [&object["type"], &object["name"], &object["content"]],
            ["Note", "Kept", "<p>New</p>"]
        );
        assert_eq!(object["contentMap"], json!({"en": "<p>New</p>"}));
        assert!(object.get("summary").is_none() && object["updated"].is_string(), "{object}");
    }
}

#[test]
fn an_update_cannot_move_a_post_between_open_followers_only_and_direct() {
    let (client, peer) = (Client::start(""), Peer::start());
    let (fay, followers) = (peer.follower("fay", &client.blog), client.followers());
    let update = |id: &str, to: Value, cc: Value| json!({"type": "Update", "object": {"id": id, "content": "changed", "to": to, "cc": cc}});
    let open = client.create(client.public_note("open-words"));
    let private = client.create(json!({"type": "Note", "content": "secret", "to": followers}));
    let moves = [
        (&open, json!(followers)),
        (&open, json!(fay.id)),
        (&open, Value::Null),
        (&private, json!(PUBLIC)),
        (&private, json!(fay.id)),
    ];
    for (id, to) in moves {
        assert!(client.refusal(update(id, to, Value::Null), 409).contains("delete the post"));
    }
    client.blog.settle();
    assert_eq!(peer.types(), ["Accept", "Create", "Create"]);
    assert_eq!(client.blog.document(&open)["content"], "open-words");
    assert_eq!(client.blog.get_as2(&private).status, 404);

    client.submit(update(&open, json!(followers), json!(PUBLIC)));
    assert_eq!(peer.wait_for("Update", 1)["object"]["content"], "changed");
    assert!(!client.blog.page("/").contains("changed"), "it is unlisted");
}

#[test]
fn the_replies_of_a_trial_end_with_it_and_other_posts_move_to_the_real_address() {
    let (mut client, peer) = (Client::start(""), Peer::start());
    let (blog, trial) = (&client.blog, client.blog.url.clone());
    let theirs = comment(blog, &peer.follower("fay", blog), "A comment", None);
    let [replies @ .., kept] = [json!(theirs), json!(blog.id_of("/posts/hello/")), Value::Null]
        .map(|parent| {
            let mut note =
                client.public_note(&format!("<a href=\"{trial}/posts/hello/\">Hello</a>"));
            note["inReplyTo"] = parent;
            client.create(note).rsplit('/').next().unwrap().to_owned()
        });
    client.blog.stop("TERM");
    client.blog.write("fedipost.toml", "url = \"https://blog.example\"");
    client.blog.publish();
    client.blog.start();
    for uid in replies {
        assert_eq!(client.blog.get(&format!("/notes/{uid}/")).status, 404);
        assert_eq!(client.blog.get_as2(&format!("/ap/posts/{uid}")).status, 404);
    }
    let object = client.blog.document(&format!("/ap/posts/{kept}")).to_string();
    for shown in [object, client.blog.page(&format!("/notes/{kept}/"))] {
        assert!(
            shown.contains("https://blog.example/posts/hello/") && !shown.contains(&trial),
            "{shown}"
        );
    }
    let outbox = client.blog.document("/ap/outbox?page=1")["orderedItems"].clone();
    assert_eq!(outbox.as_array().unwrap().len(), 2);
    assert_eq!(outbox[0]["object"]["id"], format!("https://blog.example/ap/posts/{kept}"));
    client.blog.page("/search?q=hello");
}

#[test]
fn a_markdown_source_is_rendered_and_kept() {
    let client = Client::start("");
    let source = |markdown| json!({"content": markdown, "mediaType": "text/markdown"});
    let id =
        client.create(json!({"type": "Note", "to": PUBLIC, "source": source("*One* <b> #tea")}));
    let note = client.blog.document(&id);
    assert!(text(&note["content"]).starts_with("<p><em>One</em> &lt;b&gt;"), "{note}");
    assert_eq!(
        (&note["source"], &note["tag"][0]["name"]),
        (&source("*One* <b> #tea"), &json!("#tea"))
    );
    client.submit(json!({"type": "Update", "object": {"id": id, "name": "Named"}}));
    assert_eq!(client.blog.document(&id)["content"], note["content"]);
    client.submit(json!({"type": "Update", "object": {"id": id, "source": source("Two")}}));
    let note = client.blog.document(&id);
    assert_eq!((&note["content"], &note["tag"]), (&json!("<p>Two</p>"), &json!([])));
}

/// server:object-retrieval:deleted-object:tombstone, server:object-retrieval:deleted-object:410-status
#[test]
fn a_deleted_post_leaves_a_tombstone() {
    let (client, peer) = (Client::start(""), Peer::start());
    peer.follower("fay", &client.blog);
    let object = client.submit(client.public_note("secret-regret"))["object"].clone();
    client.submit(json!({"type": "Delete", "object": object["id"]}));
    let gone = client.blog.get_as2(&text(&object["id"]));
    assert_eq!((gone.status, &gone.json()["type"]), (410, &json!("Tombstone")));
    assert_eq!(client.blog.get(&text(&object["url"])).status, 410);
    assert_eq!(peer.wait_for("Delete", 1)["object"]["id"], object["id"]);
    assert_nowhere_public(&client.blog, "secret-regret");
}

/// outbox:update:check-authorized
#[test]
fn only_a_clients_own_posts_can_be_changed() {
    let client = Client::start("");
    for type_name in ["Update", "Delete"] {
        let change =
            |id: &str| json!({"type": type_name, "object": {"id": id, "content": "Changed"}});
        assert!(
            client.refusal(change(&client.blog.id_of("/posts/hello/")), 409).contains("hello.md")
        );
        assert!(client.refusal(change(&client.blog.actor_id()), 409).contains("fedipost.toml"));
        client.refusal(change("http://127.0.0.1/notes/1"), 403);
        client.refusal(change(&client.blog.at("/ap/posts/none")), 404);
    }
    assert!(client.blog.page("/posts/hello/").contains("A first post."));
}

/// outbox:not-trust-submitted, server:security-considerations:sanitize-fields
#[test]
fn submitted_markup_is_sanitized() {
    let client = Client::start("");
    let html =
        r#"<p onclick="evil()">Fine<script>evil()</script><a href="javascript:evil()">a</a></p>"#;
    for media_type in ["text/html", "text/markdown"] {
        let note = json!({
            "type": "Note", "to": PUBLIC, "mediaType": media_type, "content": html, "contentMap": {"en": html},
            "summary": html, "url": "javascript:evil()", "attachment": {"type": "Link", "href": "javascript:evil()"},
        });
        let object = client.submit(note)["object"].clone();
        for copy in [object.to_string(), client.blog.page(&text(&object["url"]))] {
            assert!(copy.contains("Fine") && !copy.contains("evil()"), "{copy}");
        }
    }
}

/// outbox:validate-content, server:security-considerations:actually-posted-by-actor,
/// server:security-considerations:uri-scheme-whitelist,
/// inbox:delivery:delivers-with-object-for-certain-activities,
/// inbox:delivery:delivers-with-target-for-certain-activities
#[test]
fn a_bad_submission_is_refused_with_its_reason() {
    let client = Client::start("");
    let hello = client.blog.id_of("/posts/hello/");
    for type_name in
        ["Create", "Update", "Delete", "Follow", "Add", "Remove", "Like", "Block", "Undo"]
    {
        assert!(client.refusal(json!({"type": type_name}), 400).contains("`object`"));
    }
    let cases = [
        (json!({"type": "Add", "object": hello}), 400, "`target`"),
        (json!({"type": "Remove", "object": hello}), 400, "`target`"),
        (json!({"type": "Create", "object": hello}), 400, "embedded"),
        (json!({"type": "Like", "object": "file:///a"}), 400, "http(s)"),
        (json!({"type": "Note", "to": "file:///a"}), 400, "http(s)"),
        (
            json!({"type": "Like", "object": hello, "actor": "http://127.0.0.1/ann"}),
            403,
            "cannot act for",
        ),
        (json!({"type": "Note", "content": "a".repeat(200_000)}), 400, "longer than"),
        (json!({"type": "Note", "content": "<p>a</p>".repeat(2000)}), 400, "too many tags"),
        (json!({"type": "Question", "oneOf": [{"name": "Only"}]}), 400, "two options"),
        (json!({"type": "Person"}), 400, "cannot be created"),
        (json!([]), 400, "JSON object"),
    ];
    for (activity, status, reason) in cases {
        assert!(client.refusal(activity, status).contains(reason), "{reason}");
    }
    assert_eq!(client.document("/ap/outbox")["totalItems"], 1);
}

#[test]
fn a_clients_poll_counts_votes() {
    let (client, peer) = (Client::start(""), Peer::start());
    let id = client.create(json!({"type": "Question", "to": PUBLIC, "content": "Which?", "oneOf": [{"name": "A"}, {"name": "B"}]}));
    let ann = peer.actor("ann");
    let mut vote = ann.reply(&id, "");
    vote["name"] = json!("B");
    ann.tell(&client.blog, "Create", vote);
    assert_eq!(client.blog.document(&id)["oneOf"][1]["replies"]["totalItems"], 1);
}

#[test]
fn build_has_only_open_posts_and_export_has_all() {
    let client = Client::start("");
    let page = text(&client.submit(client.public_note("open-words"))["object"]["url"]);
    client.submit(json!({"type": "Note", "content": "secret-words"}));
    client.blog.run(&["build", "--out", "built"]).ok();
    client.blog.run(&["export", "--out", "exported"]).ok();
    let holds = |folder: &str, words: &str| holds_words(&client.blog.path(folder), words);
    assert!(holds(&page.replace(&client.blog.url, "built"), "open-words"));
    assert!(!holds("built", "secret-words"));
    assert!(holds("exported", "open-words") && holds("exported", "secret-words"));
}

fn holds_words(path: &std::path::Path, words: &str) -> bool {
    match path.read_dir() {
        Ok(mut entries) => entries.any(|entry| holds_words(&entry.unwrap().path(), words)),
        Err(_) => String::from_utf8_lossy(&std::fs::read(path).unwrap()).contains(words),
    }
}
