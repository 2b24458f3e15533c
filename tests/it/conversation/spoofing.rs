//! The ways in which other servers have been fooled.

use super::*;

/// `inbox:accept:update:is-authorized`, `inbox:accept:validate-content`,
/// `server:security-considerations:actually-posted-by-actor`
///
/// Guards against the fault of CVE-2024-37903.
#[test]
fn an_actor_changes_only_what_it_owns() {
    let (scene, far) = (Scene::new(SHOW_ALL), Peer::start());
    let Scene { blog, peer, ann, post } = &scene;
    let note = scene.comment(ann, "Ann's words");
    peer.serve(&note);
    let [like, follow] = [("Like", post.clone()), ("Follow", blog.actor_id())]
        .map(|(type_name, object)| ann.tell(blog, type_name, object));
    let (coming, our_post) = (ann.reply(post, "still to come"), blog.document(post));
    for eve in [peer.actor("eve"), far.actor("eve")] {
        let own = json!({"attributedTo": eve.id});
        for type_name in ["Create", "Update"] {
            let forged = edited(&note, 1, "forged");
            eve.tell(blog, type_name, with(&forged, own.clone()));
            eve.tell(blog, type_name, forged);
            eve.tell(
                blog,
                type_name,
                with(&eve.reply(post, "forged"), json!({"attributedTo": ann.id})),
            );
            eve.tell(
                blog,
                type_name,
                with(&with(&our_post, own.clone()), json!({"content": "forged"})),
            );
        }
        eve.tell(blog, "Update", with(&ann.document(), json!({"name": "forged"})));
        for target in [&note["id"], &coming["id"], &like["id"], &json!(ann.id), &json!(post)] {
            eve.tell(blog, "Delete", target.clone());
        }
        for undone in [&like, &like["id"], &follow, &follow["id"]] {
            eve.tell(blog, "Undo", undone.clone());
        }
        eve.tell(blog, "Undo", with(&like, json!({"actor": eve.id})));
    }
    scene.create(ann, coming);
    scene.finish_jobs();
    assert_eq!(scene.said(), ["Ann's words", "still to come"]);
    assert!(!scene.page().contains("forged"));
    assert_eq!((scene.listed("likes").len(), blog.status("followers")), (1, 1));
    assert_eq!(blog.document(post)["content"], our_post["content"]);
}

/// Guards against the fault of CVE-2026-46349.
#[test]
fn an_activity_under_another_servers_id_or_with_a_rearranged_graph_is_refused() {
    let (scene, far) = (Scene::new(SHOW_ALL), Peer::start());
    let create = scene.ann.activity("Create", scene.ann.reply(&scene.post, "words"));
    for part in [
        json!({"id": format!("{}/activities/1", far.url)}),
        json!({"@graph": []}),
        json!({"@included": []}),
        json!({"tag": {"@reverse": {}}}),
    ] {
        assert_eq!(scene.ann.delivery(&scene.blog, &with(&create, part)).send().status, 400);
    }
    assert_eq!(scene.blog.status("received"), 0);
}

/// Has Ann name an address as her post, and gives what the page then says.
fn after_fetching(scene: &Scene, address: &Value) -> Vec<String> {
    // A stranger could not name an address on another server.
    scene.ann.tell(&scene.blog, "Follow", scene.blog.actor_id());
    scene.ann.tell(&scene.blog, "Create", address.clone());
    scene.finish_jobs();
    scene.said()
}

/// Guards against the fault of GHSA-jhrq-qvrm-qr36.
#[test]
fn an_uploaded_file_does_not_pass_for_an_object_there_or_here() {
    let scene = Scene::new(SHOW_ALL);
    let note = scene.ann.reply(&scene.post, "words");
    for media_type in ["application/json", "application/ld+json", "text/plain", LD_JSON] {
        let body = note.to_string();
        scene.peer.intercept(move |it| {
            it.path().contains("/notes/").then(|| Response::ok(media_type, &*body))
        });
        assert_eq!(after_fetching(&scene, &note["id"]).len(), usize::from(media_type == LD_JSON));
    }
    let names = ["upload.json", "upload.jsonld", "upload"];
    names.iter().for_each(|name| scene.blog.write(&format!("static/{name}"), note.to_string()));
    scene.blog.publish();
    for response in names.map(|name| scene.blog.get_as2(&format!("/{name}"))) {
        let media_type = response.header("content-type");
        assert!(response.status == 200 && !media_type.contains("activity"), "{media_type}");
    }
}

/// Guards against the fault of CVE-2024-23832.
#[test]
fn a_fetched_post_must_live_at_its_id_on_its_authors_server() {
    let (scene, far) = (Scene::new(SHOW_ALL), Peer::start());
    let Scene { ann, post, peer, .. } = &scene;
    let (note, copy) = (ann.reply(post, "true"), json!(format!("{}/copy", far.url)));
    far.serve_at(&text(&copy), &edited(&note, 1, "forged"));
    assert!(after_fetching(&scene, &copy).is_empty());

    // An open redirect on Ann's server leads to the forgery.
    let (target, location) = (Request::get(&text(&note["id"])).target, text(&copy));
    peer.intercept(move |it| {
        (it.target == target).then(|| Response::empty(302).with("location", &location))
    });
    assert!(after_fetching(&scene, &note["id"]).is_empty());

    let claim = with(&ann.reply(post, "forged"), json!({"id": format!("{}/claim", far.url)}));
    far.serve(&claim);
    assert!(after_fetching(&scene, &claim["id"]).is_empty());

    peer.intercept(|_| None);
    peer.serve(&note);
    assert_eq!(after_fetching(&scene, &copy), ["true"]);
}

/// `server:security-considerations:uri-scheme-whitelist`
///
/// Guards against the fault of CVE-2025-23221.
#[test]
fn every_hop_of_every_kind_of_fetch_is_vetted() {
    let (scene, blocked) = (Scene::new(SHOW_ALL), Peer::start());
    let Scene { blog, peer, ann, post } = &scene;
    blog.run(&["block", blocked.host.split(':').next().unwrap()]).ok();
    for scheme in ["http", "ftp"] {
        let host = if scheme == "ftp" { &peer.host } else { &blocked.host };
        let location = format!("{scheme}://{host}/bait");
        peer.intercept(move |request| {
            let is_lure = request.path().contains("lure") || request.path().contains("webfinger");
            is_lure.then(|| Response::empty(307).with("location", &location))
        });
        let lure = format!("{}/lure/{scheme}", peer.url);
        let actor = peer.actor(scheme);
        peer.serve(&with(
            &actor.document(),
            json!({"icon": lure, "endpoints": null, "inbox": lure}),
        ));
        actor.tell(blog, "Follow", blog.actor_id());
        scene.create(&actor, with(&actor.reply(post, "words"), json!({"replies": lure})));
        actor.tell(blog, "Create", lure.as_str());
        let lured = Actor { key_id: lure, ..ann.clone() };
        assert_eq!(lured.delivery(blog, &ann.activity("Like", post.as_str())).send().status, 401);
        assert_eq!(
            blog.get(between(&scene.page(), "class=\"u-photo\" src=\"", "\"").last().unwrap())
                .status,
            404
        );
        scene.finish_jobs();
        blog.settle();
    }
    assert!(blocked.requests().is_empty() && peer.requests().iter().all(|it| it.path() != "/bait"));
}

/// Guards against the fault of CVE-2023-42451.
#[test]
fn a_handle_is_shown_only_when_its_domain_confirms_it() {
    let (scene, famous) = (Scene::new(SHOW_ALL), Peer::start());
    let (star, eve) = (famous.actor("star"), scene.peer.actor("eve"));
    scene.peer.serve(&with(&eve.document(), json!({"webfinger": star.handle, "url": star.id})));
    scene.comment(&eve, "it is me");
    scene.comment(&scene.ann, "honest");
    scene.finish_jobs();
    let page = scene.page();
    let (domain, handle) =
        (scene.peer.host.split(':').next().unwrap(), format!("@{}", scene.ann.handle));
    assert_eq!(
        between(&page, "class=\"p-nickname\" dir=\"ltr\">", "<").last_chunk(),
        Some(&[domain, &handle])
    );
    assert!(!page.contains(&famous.host));
}

/// `server:security-considerations:sanitize-fields`
///
/// Guards against the fault of CVE-2023-36459.
#[test]
fn remote_markup_is_inert_in_every_field() {
    let scene = Scene::new(SHOW_ALL);
    let Scene { blog, peer, ann, post } = &scene;
    let markup = r#""'><script>evil()</script><img src=x onerror=evil()>{{ 7 * 191 }}"#;
    let (script, quoted) = ("javascript:evil()", format!("{}/\"onfocus=\"evil()", peer.url));
    peer.serve(&with(&ann.document(), json!({"name": markup, "url": quoted, "icon": script})));
    let html = format!(
        r#"<p style="position:fixed" id="replies" class="h-card">{markup}<a href="{script}">a</a>
        <iframe src="{0}"></iframe><form action="{0}"><input></form></div></article><style>*{{}}</style>"#,
        peer.url
    );
    let fields = json!({
        "name": markup,
        "summary": markup,
        "url": script,
        "contentMap": {markup: "x"},
        "attachment": [{"url": script}, {"url": quoted, "name": markup}, {"type": "Image", "url": quoted, "name": markup}],
        "tag": {"type": "Emoji", "name": markup, "icon": quoted},
        "oneOf": [{"name": markup}],
    });
    scene.create(ann, with(&ann.reply(post, &html), fields));
    ann.tell(blog, "Like", post.as_str());

    let response = blog.get(PAGE);
    let page = response.text();
    let part = &page[page.find("class=\"reactions\"").unwrap()..];
    for trace in [
        "<script",
        "<img src=x",
        "<iframe",
        "<style",
        "javascript:",
        "\"onfocus",
        "position:",
        "1337",
    ] {
        assert!(!part.contains(trace), "{trace} in {part}");
    }
    assert_eq!((page.matches("id=\"replies\"").count(), scene.said().len()), (1, 1));
    let policy = response.header("content-security-policy");
    assert!(policy.contains("default-src 'none'") && !policy.contains(&peer.host), "{policy}");
    assert!(!policy.contains("script-src") && !blog.page("/feed.xml").contains("evil"));
}
