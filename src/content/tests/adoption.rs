//! Other generators' sites keep their URLs.

use super::*;

const DATED: &str = "---\ntitle: Hello, World!\ndate: 2024-03-05\n---\nx";
const UNDATED: &str = "---\ntitle: About\n---\nx";

/// Each path, in the order of the files, with `*` after a page's.
fn addresses(site: &Site) -> Vec<String> {
    site.posts()
        .into_values()
        .map(|post| post.path + if post.meta.page { "*" } else { "" })
        .collect()
}

#[test]
fn hugo() {
    let site = Site::adopted(&[
        (
            "hugo.toml",
            "baseURL = 'http://x.example/'\ntitle = 'X'\nlanguageCode = 'de-DE'\ntimeZone = 'Europe/Berlin'\n[permalinks]\nnews = '/:year/:month/:slug/'",
        ),
        ("content/_index.md", ""),
        ("content/about.md", DATED),
        ("content/news/a.md", DATED),
        ("content/posts/2024-03-05-My Post.md", DATED),
        ("content/posts/b.md", "---\ndate: 2024-03-05\nurl: /own.html\naliases: [old]\n---\nx"),
        ("content/posts/trip/index.md", DATED),
        ("content/posts/trip/part.md", DATED),
    ]);
    let settings = &site.settings;
    assert_eq!(
        (settings.url.as_str(), &*settings.title, &*settings.language, &*settings.content.timezone),
        ("https://x.example", "X", "de-DE", "Europe/Berlin")
    );
    assert_eq!(
        addresses(&site),
        [
            "/about/*",
            "/2024/03/hello-world/",
            "/posts/2024-03-05-my-post/",
            "/own.html",
            "/posts/trip/"
        ]
    );
    assert_eq!(site.post("posts/b.md").meta.aliases, ["/posts/old/"]);
}

#[test]
fn hugo_with_split_configuration_and_translations() {
    let site = Site::adopted(&[
        ("config/_default/hugo.yaml", "baseURL: https://x.example\nuglyURLs: true"),
        ("config/_default/languages.en.toml", "title = 'X'"),
        ("config/_default/languages.de.toml", "title = 'Y'"),
        ("content/posts/a.de.md", DATED),
        ("content/posts/a.md", DATED),
    ]);
    assert_eq!(addresses(&site), ["/de/posts/a.html", "/posts/a.html"]);
    assert_eq!(site.post("posts/a.de.md").meta.translation_of.as_deref(), Some("posts/a.md"));
}

#[test]
fn jekyll() {
    let site = Site::adopted(&[
        ("_config.yml", "url: https://x.example\nbaseurl: /blog\npictures: /assets\ntoken: hidden"),
        ("README.md", "# Not a page"),
        ("Gemfile", ""),
        ("_drafts/later.md", UNDATED),
        ("_layouts/post.html", ""),
        (
            "_posts/2024-03-05-First_Post.markdown",
            "---\ncategories: Tea News\n---\n[x]({% post_url 2024-03-06-b %}) [y]({{ site.pictures }}/a.txt)",
        ),
        ("_posts/2024-03-06-b.md", UNDATED),
        ("_posts/2024-03-07-c.md", "---\npublished: false\n---"),
        ("_posts/2024-03-08-d.md", "---\npermalink: /:year/:title/\n---"),
        ("_site/about.md", UNDATED),
        ("about.md", UNDATED),
        ("assets/a.txt", ""),
        ("index.md", UNDATED),
    ]);
    assert_eq!(
        addresses(&site),
        ["/tea/news/2024/03/05/First_Post.html", "/2024/03/06/b.html", "/2024/d/", "/about.html*"]
    );
    site.post("_posts/2024-03-05-First_Post.markdown")
        .assert_has("<a href=\"/blog/2024/03/06/b.html\">x</a> <a href=\"/blog/assets/a.txt\">");
    assert_eq!(site.settings.content.static_paths, ["assets"]);
    assert_eq!(site.settings.extra.keys().collect::<Vec<_>>(), ["pictures"]);
}

#[test]
fn zola() {
    let site = Site::adopted(&[
        (
            "config.toml",
            "base_url = 'https://x.example'\nignored_content = ['*/README.md']\n[languages.zh-CN]",
        ),
        ("content/README.md", "x"),
        ("content/about.zh-CN.md", UNDATED),
        ("content/about.md", UNDATED),
        ("content/blog/2024-03-05_Thé vert.md", UNDATED),
        ("content/blog/b/index.md", "+++\npath = 'own/place'\n+++\nx"),
        ("templates/base.html", "{% macro x() %}"),
    ]);
    assert_eq!(addresses(&site), ["/about/*", "/zh-CN/about/*", "/blog/the-vert/", "/own/place/"]);
    assert_eq!(site.settings.content.templates_dir, "fedipost-templates");
}

#[test]
fn a_vault_or_a_bare_folder_is_its_own_content_folder() {
    let vault = Site::adopted(&[
        (".obsidian/app.json", "{}"),
        ("My Note.md", "x"),
        ("Templates/Daily.md", "{{date}}"),
    ]);
    assert_eq!(addresses(&vault), ["/posts/my-note/"]);
    assert_eq!(vault.post("My Note.md").meta.title.as_deref(), Some("My Note"));
    let bare = Site::adopted(&[("README.md", "x"), ("a/tea.md", "x"), ("b/tea.md", "x")]);
    assert_eq!(addresses(&bare), ["/a/tea/", "/b/tea/"]);
}

#[test]
fn an_empty_folder_gets_the_defaults() {
    let adoption = adopt(TempDir::new().unwrap().path(), None, None).unwrap();
    assert_eq!(
        (adoption.generator, adoption.has_content, adoption.warnings.len()),
        (None, false, 0)
    );
    assert_eq!(
        Settings::parse(&adoption.settings, &Environment::new()).unwrap().content,
        Default::default()
    );
}

#[test]
fn a_broken_configuration_is_named() {
    let site = Site::new("", &[("hugo.toml", "title = 'x'\nbaseURL = ")]);
    assert!(
        adopt(site.folder.path(), None, None).unwrap_err().to_string().starts_with("hugo.toml:2: ")
    );
}

#[test]
fn what_the_generator_never_showed_as_a_post_is_left_out() {
    let jekyll = Site::adopted(&[
        ("_includes/head.html", "<script src=\"MathJax.js\"></script>"),
        ("_posts/2024-03-05-a.md", UNDATED),
        ("_posts/template.md", UNDATED),
        ("blog/_drafts/plan.png", ""),
        ("home.md", "---\npermalink: /\n---\nx"),
        ("list.md", "---\n---\n{% for post in site.posts %}{% endfor %}"),
    ]);
    assert_eq!(addresses(&jekyll), ["/2024/03/05/a.html"]);
    assert!(jekyll.settings.content.math);
    assert_eq!(
        jekyll.with_renderer(|renderer, _| renderer.site_files().unwrap().files),
        Ok(Vec::new())
    );
    let hugo = Site::adopted(&[
        ("hugo.toml", ""),
        ("content/later/_index.md", "---\ncascade: {draft: true}\n---"),
        ("content/later/a.md", DATED),
        ("content/posts/a.md", DATED),
        ("content/search.md", "---\nlayout: search\n---"),
    ]);
    assert_eq!(addresses(&hugo), ["/posts/a/"]);
}
