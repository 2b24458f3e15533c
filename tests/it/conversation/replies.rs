//! Create, Update and Delete of replies, and how the page shows them.

use super::*;

/// `inbox:accept:create`, `inbox:accept:deduplicate`
#[test]
fn a_reply_is_shown_once_with_its_author_time_and_origin() {
    let scene = Scene::new(SHOW_ALL);
    let Scene { blog, ann, peer, post } = &scene;
    let details = json!({
        "url": format!("{}/@ann/1", peer.url),
        "published": "2024-06-07T08:09:10Z",
        "summary": "Tea spoilers",
        "contentMap": {"de": "Guten Tag"},
    });
    let note = with(&ann.reply(post, "Guten Tag"), details);
    send_twice(&scene, ann, &[ann.activity("Create", note.clone())], &[0]);
    assert_eq!(blog.status("received"), 1);
    ann.tell(blog, "Create", note.clone());
    scene.finish_jobs();

    assert_eq!(scene.said(), ["Guten Tag"]);
    let page = scene.page();
    let handle = format!(">@{}<", ann.handle);
    for part in ["Name of ann", &handle, "2024-06-07T08:09:10", &text(&note["url"]), "lang=\"de\""]
    {
        assert!(page.contains(part), "{part} in {page}");
    }
    assert!(between(&page, "<details class=\"veil\">", "</summary>")[0].ends_with("Tea spoilers"));
    assert!(page.contains(&format!("name=\"uri\" value=\"{post}\"")), "a way to reply");
    assert_eq!(scene.listed("replies"), [note["id"].clone()]);
    assert_eq!(scene.notices("reply").len(), 1);
}

#[test]
fn a_thread_takes_the_same_shape_in_any_order() {
    for order in orders(3) {
        let scene = Scene::new(SHOW_ALL);
        let Scene { ann, post, .. } = &scene;
        let top = with(
            &ann.reply(&scene.blog.at(PAGE), "top"),
            json!({"published": "2024-06-01T00:00:00Z"}),
        );
        let middle = ann.reply(&text(&top["id"]), "middle");
        let sibling = scene.comment(ann, "sibling");
        let notes = [ann.reply(&text(&middle["id"]), "bottom"), middle, top];
        send_twice(&scene, ann, &notes.clone().map(|note| ann.activity("Create", note)), &order);

        assert_eq!(scene.said(), ["top", "middle", "bottom", "sibling"], "{order:?}");
        assert_eq!(between(&scene.page(), " depth-", "\""), ["0", "1", "2", "0"]);
        let [bottom, middle, top] = notes.map(|note| note["id"].clone());
        assert_eq!(scene.listed("replies"), [top.clone(), sibling["id"].clone()]);
        let context = scene.listed("context");
        assert_eq!((context.len(), &context[0]), (5, &json!(post)));
        assert!([top, middle, bottom].iter().all(|id| context.contains(id)));
        assert_eq!(scene.rows("notes WHERE expires IS NOT NULL"), 0);
    }
}

#[test]
fn the_newest_edit_wins_in_any_order() {
    let scene = Scene::new(SHOW_ALL);
    let ann = &scene.ann;
    for order in orders(3) {
        let note = ann.reply(&scene.post, "first");
        let updates = [(1, "second"), (2, "third")]
            .map(|(minutes, html)| ann.activity("Update", edited(&note, minutes, html)));
        send_twice(&scene, ann, &[&[ann.activity("Create", note)], &updates[..]].concat(), &order);
    }
    assert_eq!(scene.said(), ["third"; 6]);
    assert_eq!(scene.notices("reply").len(), 6);
}

/// `inbox:accept:delete`, `inbox:accept:delete:tombstone`: the id stays dead, and the words go.
#[test]
fn a_delete_wins_in_any_order_and_leaves_no_words() {
    let scene = Scene::new(SHOW_ALL);
    for (number, order) in orders(3).iter().enumerate() {
        // A stranger each time, whose key we lack when the Delete comes first.
        let author = scene.peer.actor(&format!("user{number}"));
        let note = author.reply(&scene.post, "regretted");
        let activities = [
            author.activity("Create", note.clone()),
            author.activity("Update", edited(&note, 1, "regretted more")),
            author.activity("Delete", json!({"id": note["id"], "type": "Tombstone"})),
        ];
        order.iter().for_each(|index| author.send(&scene.blog, &activities[*index]));
        assert_eq!(scene.said(), [""; 0], "{order:?}");
        author.tell(&scene.blog, "Create", note);
        send_twice(&scene, &author, &activities, order);
        assert_eq!(scene.said(), [""; 0], "{order:?}");
    }
    assert!(scene.listed("replies").is_empty() && scene.notices("reply").is_empty());
    assert_eq!(scene.rows("received WHERE CAST(body AS TEXT) LIKE '%regretted%'"), 0);
}

#[test]
fn a_strangers_delete_of_a_post_costs_no_fetch_and_no_row() {
    let scene = Scene::new(SHOW_ALL);
    let note = scene.ann.reply(&scene.post, "real");
    Actor { key: Key::numbered(1), ..scene.ann.clone() }.tell(
        &scene.blog,
        "Delete",
        note["id"].clone(),
    );
    assert!(scene.peer.requests().is_empty());
    assert_eq!(
        ["received", "retractions", "actors", "jobs"].map(|table| scene.rows(table)),
        [0; 4]
    );
    scene.create(&scene.ann, note);
    assert_eq!(scene.said(), ["real"], "that Delete was signed with another key");
}

#[test]
fn the_answers_to_a_deleted_reply_stay() {
    let scene = Scene::new(SHOW_ALL);
    let (parent, bob) = (scene.comment(&scene.ann, "parent"), scene.peer.actor("bob"));
    scene.create(&bob, bob.reply(&text(&parent["id"]), "answer"));
    scene.ann.tell(&scene.blog, "Delete", parent["id"].clone());
    assert_eq!(scene.said(), ["answer"]);
}

/// `inbox:accept:update:completely-replace`
#[test]
fn an_edit_replaces_all_but_the_place_and_the_audience() {
    let scene = Scene::new(SHOW_ALL);
    let ann = &scene.ann;
    let extras =
        json!({"summary": "Warned", "attachment": {"url": format!("{}/song.ogg", scene.peer.url)}});
    let note = scene.create(ann, with(&ann.reply(&scene.post, "before"), extras));
    assert!(scene.page().contains("Warned") && scene.page().contains("song.ogg"));
    let bare = json!({"id": note["id"], "type": "Note", "published": note["published"]});
    ann.tell(&scene.blog, "Update", edited(&bare, 1, "after"));
    assert!(!scene.page().contains("Warned") && !scene.page().contains("song.ogg"));
    assert_eq!(scene.said(), ["after"]);
    assert_eq!(scene.listed("replies"), [note["id"].clone()]);
}

#[test]
fn an_undone_delete_brings_the_reply_back_from_its_origin() {
    let scene = Scene::new(SHOW_ALL);
    let note = scene.comment(&scene.ann, "back again");
    let delete = scene.ann.tell(&scene.blog, "Delete", note["id"].clone());
    scene.peer.serve(&note);
    scene.ann.tell(&scene.blog, "Undo", delete);
    scene.finish_jobs();
    assert_eq!(scene.said(), ["back again"]);
}

#[test]
fn a_long_thread_is_paged() {
    let scene = Scene::new(SHOW_ALL);
    let texts: Vec<_> = (0..103).map(|number| format!("reply {number}")).collect();
    texts.iter().for_each(|text| drop(scene.comment(&scene.ann, text)));
    assert_eq!(scene.said(), texts[..100]);
    assert!(scene.page().contains("?comments=2#replies"));
    assert_eq!(said_in(&scene.blog.page(&format!("{PAGE}?comments=2"))), texts[100..]);
    assert_eq!(scene.blog.get(&format!("{PAGE}?comments=3")).status, 404);
    assert_eq!(scene.listed("replies").len(), 103);
}

#[test]
fn one_odd_field_never_loses_the_reply() {
    let scene = Scene::new(&format!("{SHOW_ALL}\n[server]\nrate_limit = 0"));
    let shapes =
        [json!(null), json!(""), json!("x"), json!(-1.5), json!({}), json!([[], {"type": 3}])];
    let keys = "type attributedTo url name summary contentMap mediaType sensitive published updated cc \
        audience tag attachment replies oneOf quote source context";
    let mut count = 0;
    for key in keys.split_whitespace() {
        for shape in &shapes {
            let note = with(&scene.ann.reply(&scene.post, "kept"), json!({key: shape}));
            let activity = scene.ann.activity("Create", note);
            let is_its_own = key == "type";
            let odd = if is_its_own { activity } else { with(&activity, json!({key: shape})) };
            scene.ann.send(&scene.blog, &odd);
            count += 1;
            assert_eq!(scene.rows("open_notes WHERE post IS NOT NULL"), count, "{key}: {shape}");
        }
    }
    assert_eq!(scene.said(), ["kept"; 100]);
}

#[test]
fn references_may_be_wrapped_and_text_may_end_in_half_an_emoji() {
    let scene = Scene::new(SHOW_ALL);
    let Scene { blog, ann, post, .. } = &scene;
    let wrapped = json!({
        "type": ["Note"],
        "attributedTo": [{"id": ann.id, "type": "Person"}],
        "inReplyTo": [{"type": "Link", "href": post}],
        "to": "as:Public",
        "content": null,
        "contentMap": {"en": "cut HALF"},
    });
    let create = ann.activity("Create", json!([with(&ann.reply(post, ""), wrapped)]));
    let body = with(&create, json!({"actor": ann.document(), "id": null})).to_string();
    let request = Request::post(&blog.at("/ap/inbox"), AS2, body.replace("HALF", "\\ud83c"));
    assert_eq!(ann.sign(request).send().status, 202);
    assert_eq!(scene.said(), ["cut \u{fffd}"]);
}
