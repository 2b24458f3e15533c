//! Avatars, emoji and images come from our own cache.

use super::*;

fn png() -> Vec<u8> {
    let mut bytes = std::io::Cursor::new(Vec::new());
    image::RgbImage::new(2, 2).write_to(&mut bytes, image::ImageFormat::Png).unwrap();
    bytes.into_inner()
}

fn images(scene: &Scene) -> Vec<String> {
    let page = scene.page();
    between(&page, "<img ", ">")
        .iter()
        .map(|tag| between(tag, "src=\"", "\"")[0].to_owned())
        .collect()
}

fn attach(scene: &Scene, paths: &[&str]) -> Vec<String> {
    let image = |path| json!({"type": "Image", "url": format!("{}{path}", scene.peer.url)});
    let attachments = json!({"attachment": Vec::from_iter(paths.iter().map(image))});
    scene.create(&scene.ann, with(&scene.ann.reply(&scene.post, "look"), attachments));
    images(scene)
}

#[test]
fn every_image_is_fetched_once_and_served_by_us() {
    let scene = Scene::new(SHOW_ALL);
    let Scene { blog, peer, ann, post } = &scene;
    // The server's word on the type counts for nothing.
    peer.intercept(|it| it.path().starts_with("/media/").then(|| Response::ok("text/html", png())));
    let url = |name| format!("{}/media/{name}", peer.url);
    let emoji =
        |name| json!({"type": "Emoji", "name": format!(":{name}:"), "icon": {"url": url(name)}});
    peer.serve(&with(
        &ann.document(),
        json!({"icon": {"url": url("face")}, "name": "Ann :star:", "tag": emoji("star")}),
    ));
    let photo = json!({"type": "Document", "mediaType": "image/png", "url": url("photo"), "name": "A teapot"});
    scene.create(
        ann,
        with(&ann.reply(post, ":cat:"), json!({"tag": emoji("cat"), "attachment": photo})),
    );
    ann.send(
        blog,
        &with(
            &ann.activity("Like", post.as_str()),
            json!({"content": ":wave:", "tag": emoji("wave")}),
        ),
    );

    let links = images(&scene);
    for link in links.iter().chain(&links) {
        assert!(link.starts_with('/'), "{link}");
        let response = blog.get(link);
        assert_eq!((response.header("content-type"), &response.body), ("image/png", &png()));
    }
    assert_eq!(
        ["face", "star", "photo", "cat", "wave"].map(|it| fetches_of(peer, &json!(url(it)))),
        [1; 5]
    );
    assert!(scene.page().contains("alt=\"A teapot\""));
    blog.run(&["block", peer.host.split(':').next().unwrap()]).ok();
    assert_eq!(blog.get(&links[0]).status, 404);
}

#[test]
fn what_is_no_image_or_too_large_is_refused_and_not_asked_for_again() {
    let scene = Scene::new(SHOW_ALL);
    scene.peer.intercept(|request| match request.path() {
        "/drawing" => Some(Response::ok("image/svg+xml", "<svg onload='evil()'/>")),
        "/huge" => Some(Response::ok("image/png", [png(), vec![0; 8 << 20]].concat())),
        "/down" => Some(Response::empty(503)),
        _ => None,
    });
    let paths = ["/drawing", "/huge", "/down"];
    for (link, path) in attach(&scene, &paths).iter().zip(paths) {
        assert_eq!([scene.blog.get(link).status, scene.blog.get(link).status], [404; 2]);
        assert_eq!(fetches_of(&scene.peer, &json!(scene.peer.url.clone() + path)), 1);
    }
    assert_eq!(std::fs::read_dir(scene.blog.path(".fedipost/cache/remote")).unwrap().count(), 0);
}

/// Guards against the fault of CVE-2023-36460.
#[test]
fn the_cache_is_no_open_proxy_and_names_no_file_after_remote_text() {
    let scene = Scene::new(SHOW_ALL);
    scene
        .peer
        .intercept(|it| it.target.contains("picture").then(|| Response::ok("image/png", png())));
    let links = attach(&scene, &["/?/../../picture", "/other-picture"]);
    let [first, second] = [0, 1].map(|index| links[index].rsplit_once('/').unwrap());
    assert_eq!(scene.blog.get(&format!("{}/{}", first.0, second.1)).status, 404);
    assert!(scene.peer.requests().iter().all(|request| !request.target.contains("picture")));

    assert_eq!(scene.blog.get(&links[0]).status, 200);
    let files: Vec<_> =
        std::fs::read_dir(scene.blog.path(".fedipost/cache/remote")).unwrap().flatten().collect();
    assert!(files.len() == 1 && !files[0].file_name().to_string_lossy().contains("picture"));
}
