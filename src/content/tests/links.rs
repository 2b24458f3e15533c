//! Links between files, and which files they cause to be served.

use super::*;

#[test]
fn every_way_of_linking_reaches_the_post() {
    let links = [
        "[x](../b/Green%20Tea.md#top)",
        "[x](<../B/green tea.md#top>)",
        "[x](<@/b/Green Tea.md#top>)",
        "[x](/content/b/Green%20Tea.md#top)",
        "[x](/old/#top)",
        "[x](../green-tea#top)",
        "[x]({{< ref \"Green Tea.md#top\" >}})",
        "[x]({{ site.baseurl }}{% link b/Green Tea.md %}#top)",
        "[x]({{ '/posts/green-tea/' | relative_url }}#top)",
        "[[green tea#Top|x]]",
        "[[Sencha#Top|x]]",
        "<a href=\"../b/Green Tea.md#top\">x</a>",
    ];
    let mut site =
        Site::new("", &[("content/b/Green Tea.md", "---\ntitle: Sencha\naliases: [/old/]\n---\n")]);
    site.settings.url = "https://blog.example/blog".to_owned().try_into().unwrap();
    for link in links {
        site.write("content/a/a.md", link);
        let post = site.post("a/a.md");
        assert_eq!(
            post.rendered.html, "<p><a href=\"/blog/posts/green-tea/#top\">x</a></p>\n",
            "{link}"
        );
        assert_eq!(post.warnings(), [""; 0], "{link}");
    }
}

#[test]
fn a_link_that_leads_nowhere_or_to_two_notes_is_a_warning() {
    let text = "[a](gone.md)\n![b](gone.png)\n[c](draft.md)\n[[twin]]\n[d](../../etc/hosts)\n[fine](/tags/x/) [fine](mailto:a@b.example)";
    let site = Site::new(
        "",
        &[
            ("content/a.md", text),
            ("content/draft.md", "---\ndraft: true\n---"),
            ("content/x/twin.md", "x"),
            ("content/y/twin.md", "y"),
        ],
    );
    let post = site.post("a.md");
    let causes = [
        "was not found",
        "was not found",
        "is not published",
        "could be x/twin.md or",
        "was not found",
    ];
    assert_eq!(post.warnings().len(), causes.len());
    for (index, (warning, cause)) in post.rendered.warnings.iter().zip(causes).enumerate() {
        assert!(warning.line == index + 1 && warning.message.contains(cause), "{warning}");
    }
    assert!(post.rendered.details.attachments.is_empty());
}

#[test]
fn a_file_is_served_only_through_a_post_or_its_bundle() {
    let site = Site::new(
        "",
        &[
            (
                "content/a.md",
                "[x](files/used.txt) [y](draft/own.txt) [z](secret/own.txt) [w](.env)",
            ),
            ("content/files/used.txt", ""),
            ("content/files/unused.txt", ""),
            ("content/.env", ""),
            ("content/trip/index.md", "---\nslug: journey\n---\nx"),
            ("content/trip/data/route.jsonld", "{}"),
            ("content/trip/.notes", ""),
            ("content/trip/later/index.md", "---\ndraft: true\n---"),
            ("content/trip/later/own.txt", ""),
            ("content/draft/index.md", "---\ndraft: true\n---"),
            ("content/draft/own.txt", ""),
            ("content/secret/index.md", "---\nvisibility: followers\n---\n[x](own.txt)"),
            ("content/secret/own.txt", "mine"),
        ],
    );
    let posts = site.posts();
    assert_eq!(posts["a.md"].served(), ["/files/used.txt"]);
    assert_eq!(posts["trip/index.md"].served(), ["/posts/journey/data/route.jsonld"]);
    assert_eq!(posts["trip/index.md"].rendered.files[0].media_type, "application/octet-stream");
    let [private] = posts["secret/index.md"].served()[..] else { panic!("one file is served") };
    assert!(private.starts_with(MEDIA_FOLDER) && !private.contains(&Digest::of("mine").short()));
}

#[test]
fn an_embedded_note_brings_its_own_links_but_nothing_private() {
    let site = Site::new(
        "generator = \"obsidian\"",
        &[
            ("content/a.md", "![[b#Two]]\n\n![[private]] ![[draft]] ![[a]]"),
            (
                "content/deep/b.md",
                "## One\nfirst\n## Two\n[f](f.txt)\n[gone](gone.md)\n## Three\nthird",
            ),
            ("content/deep/f.txt", ""),
            ("content/private.md", "---\nvisibility: direct\n---\nhidden"),
            ("content/draft.md", "---\ndraft: true\n---\nhidden"),
        ],
    );
    let post = site.post("a.md");
    assert_eq!(plain_text(&post.rendered.html), "Two\nf\ngone\nprivate draft a");
    assert_eq!(post.served(), ["/deep/f.txt"]);
    assert!(post.warnings().last().unwrap().starts_with("content/deep/b.md:5:"));
}

#[test]
fn a_post_is_stale_exactly_when_something_that_it_uses_changes() {
    let changes = [
        ("content/b.md", "new text", true),
        ("content/other.md", "new post", true),
        ("content/b.md", "---\nslug: moved\n---", false),
        ("content/later.md", "now here", false),
        ("content/note.md", "edited", false),
        ("content/a/more.txt", "", false),
        ("emoji/wave.png", "", false),
    ];
    for (name, text, stays_current) in changes {
        let files = [
            ("content/a/index.md", "[[b]] [[later]] :wave: ![[note]]"),
            ("content/b.md", "b"),
            ("content/note.md", "n"),
        ];
        let site = Site::new("", &files);
        let stored = serde_json::to_string(&site.post("a/index.md").rendered.dependencies).unwrap();
        site.write(name, text);
        let is_current = site.with_renderer(|renderer, _| {
            renderer.is_current("a/index.md", &serde_json::from_str(&stored).unwrap())
        });
        assert_eq!(is_current, Ok(stays_current), "{name}");
    }
}

#[test]
fn static_files_are_served_unless_a_route_hides_them() {
    let files = [
        ("content/a.md", "x"),
        ("static/demo/index.html", "x"),
        ("static/.well-known/security.txt", ""),
        ("static/.git/config", ""),
        ("static/ap/actor", ""),
    ];
    let found =
        Site::new("", &files).with_renderer(|renderer, _| renderer.site_files().unwrap()).unwrap();
    let paths: Vec<&str> = found.files.iter().map(|file| file.path.as_str()).collect();
    assert_eq!(paths, ["/.well-known/security.txt", "/demo/", "/demo/index.html"]);
    assert_eq!(found.warnings[0].file, "static/ap/actor");
}

#[test]
fn of_two_notes_with_one_name_the_one_above_wins() {
    let files = [
        ("content/x/deep/a.md", "[[twin]]"),
        ("content/x/twin.md", "x"),
        ("content/y/twin.md", "y"),
    ];
    Site::new("permalink = \"/:folders/:slug/\"", &files)
        .post("x/deep/a.md")
        .assert_has("href=\"/x/twin/\"");
}
