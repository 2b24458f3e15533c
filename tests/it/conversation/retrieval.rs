//! What a GET of the inbox, or of an object, gives to whom.

use super::*;

/// `server:inbox:responds-to-get`, `server:inbox:is-orderedcollection`,
/// `server:inbox:filtered-per-permissions`
#[test]
fn the_inbox_is_a_collection_that_only_the_owner_sees_into() {
    let scene = Scene::new("");
    let Scene { blog, ann, post, .. } = &scene;
    let [first, second] = ["Like", "Announce"].map(|deed| ann.tell(blog, deed, post.as_str()));
    ann.send(blog, &first);
    for inbox in [blog.document("/ap/inbox"), ann.fetch(&blog.at("/ap/inbox")).json()] {
        assert_eq!(
            (&inbox["type"], &inbox["orderedItems"]),
            (&json!("OrderedCollection"), &json!([]))
        );
    }
    let token = blog.run(&["token", "create", "reader"]).ok().stdout;
    let as_owner = |url: &str| {
        Request::get(url)
            .with("accept", AS2)
            .with("authorization", &format!("Bearer {}", token.trim()))
            .send()
            .json()
    };
    let inbox = as_owner(&blog.at("/ap/inbox"));
    assert_eq!(inbox["type"], "OrderedCollection");
    assert_eq!(as_owner(&text(&inbox["first"]))["orderedItems"], json!([second, first]));
}

/// `server:object-retrieval:get-id`, `server:object-retrieval:respond-with-as2-re-ld-json`,
/// `server:object-retrieval:respond-with-as2-re-activity-json`
#[test]
fn an_id_answers_in_the_media_type_asked_for() {
    let scene = Scene::new("");
    for (id, media_type) in
        [&scene.post, &scene.blog.actor_id()].into_iter().flat_map(|id| [(id, AS2), (id, LD_JSON)])
    {
        let response =
            Request::get(id).with("accept", &format!("{media_type}, text/html;q=0.1")).send();
        assert_eq!(
            (response.header("content-type"), &response.json()["id"]),
            (media_type, &json!(id))
        );
    }
}

/// `server:object-retrieval:deleted-object:tombstone`, `server:object-retrieval:deleted-object:410-status`
#[test]
fn a_deleted_post_is_a_tombstone_without_its_conversation() {
    let scene = Scene::new(SHOW_ALL);
    let Scene { blog, ann, post, .. } = &scene;
    scene.comment(ann, "early words");
    let replies = text(&blog.document(post)["replies"]);
    blog.remove_post("hello.md");
    blog.publish();
    scene.comment(ann, "late words");
    let response = blog.get_as2(post);
    assert_eq!((response.status, &response.json()["type"]), (410, &json!("Tombstone")));
    assert!(!blog.get(PAGE).text().contains(" words") && blog.get_as2(&replies).status == 404);
    assert_eq!(blog.json(&["comments", "list"]), json!([]));
}

/// `server:object-retrieval:private-403-or-404`, `server:object-retrieval:deleted-object:404-status`
#[test]
fn a_private_post_is_as_missing_as_one_that_never_was() {
    let scene = Scene::new("");
    let blog = &scene.blog;
    let follower = scene.peer.follower("bob", blog);
    blog.write_post("circle.md", "visibility: followers", "For followers.");
    let private = text(&blog.publish()["created"][0]["id"]);
    assert_eq!(follower.fetch(&private).status, 200);
    let missing = blog.get_as2(&format!("{}0", scene.post));
    for response in [blog.get_as2(&private), scene.ann.fetch(&private)] {
        assert_eq!((response.status, response.text()), (404, missing.text()));
    }
    assert_eq!(missing.status, 404);
}
