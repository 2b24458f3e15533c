use jiff::Timestamp;

use super::Blog;
use crate::content::Tag;
use crate::site::Error;
use crate::store::posts::{self, Post, PostKey, PostState};
use crate::vocab::Visibility;

fn tagged(post: &mut Post, name: &str) {
    post.meta.tags.push(Tag { name: name.into(), slug: name.into() });
}

#[test]
fn nothing_but_a_listed_post_reaches_a_list_a_feed_or_a_neighbour() {
    let blog = Blog::new("", &[]);
    let open = blog.add("open", |post| tagged(post, "tea"));
    let withheld: [fn(&mut Post); 5] = [
        |post| post.meta.visibility = Visibility::Unlisted,
        |post| post.meta.visibility = Visibility::Followers,
        |post| post.meta.visibility = Visibility::Direct,
        |post| post.state = PostState::Scheduled,
        |post| (post.meta.page, post.meta.visibility) = (true, Visibility::Unlisted),
    ];
    for (index, withhold) in withheld.into_iter().enumerate() {
        let post = blog.add(&format!("secret{index}"), |post| {
            tagged(post, "tea");
            tagged(post, "secret");
            post.meta.pinned = true;
            post.meta.translation_of = open.file.clone();
            withhold(post);
        });
        assert_eq!(blog.page_of(&post, 1).is_some(), post.meta.visibility == Visibility::Unlisted);
    }

    let paths = blog.read(|site, db| site.generated_paths(db));
    assert!(paths.contains(&"/tags/tea/feed.json".into()));
    let generated = paths.iter().map(|path| blog.get(path).unwrap());
    for page in generated.chain([blog.page_of(&open, 1).unwrap(), blog.search("On")]) {
        assert!(!page.contains("secret"), "{page}");
    }
    assert_eq!(blog.get("/tags/secret/"), None);
}

#[test]
fn a_post_that_turns_private_leaves_the_results_before_the_index_knows() {
    let blog = Blog::new("", &[]);
    let mut post = blog.add("kettle", |_| {});
    assert!(blog.search("kettle").contains("href=\"/kettle/\""));
    post.meta.visibility = Visibility::Followers;
    blog.write(|db| posts::save(db, &mut post, None));
    let page = blog.read(|site, db| site.search(db, "kettle", 1));
    assert!(page.body.contains("Nothing was found"));
}

#[test]
fn search_finds_words_inside_chinese_and_japanese_text() {
    let blog = Blog::new("", &[]);
    for name in ["東京で緑茶を飲む", "我喜欢喝绿茶", "café"] {
        blog.add(name, |_| {});
    }
    for (query, marked) in
        [("緑茶", "緑茶"), ("喜欢", "喜欢"), ("飲む 東京", "飲む"), ("CAFE", "café")]
    {
        let page = blog.search(query);
        assert_eq!(page.matches("h-entry").count(), 1, "{query}");
        assert!(page.contains(&format!("<mark>{marked}</mark>")), "{page}");
    }
    assert!(blog.search("茶緑").contains("Nothing was found"));
}

#[test]
fn pages_and_neighbours_agree_on_the_order_of_posts_with_one_date() {
    let blog = Blog::new("posts_per_page = 2", &[]);
    let [_, second, third] = ["a", "b", "c"].map(|name| blog.add(name, |_| {}));
    assert_eq!(blog.get("/page/3/"), None);
    assert!(blog.get("/page/2/").unwrap().contains("href=\"/a/\""));
    assert!(blog.page_of(&second, 1).unwrap().contains("rel=\"prev\" href=\"/a/\""));
    assert!(blog.page_of(&second, 1).unwrap().contains("rel=\"next\" href=\"/c/\""));

    blog.add("later", |post| post.date = Timestamp::from_second(1).unwrap());
    assert!(blog.get("/page/2/").unwrap().contains("href=\"/b/\""));
    assert!(blog.page_of(&third, 1).unwrap().contains("rel=\"next\" href=\"/later/\""));
}

#[test]
fn a_large_sitemap_is_split_and_still_has_each_post_once() {
    let blog = Blog::new("", &[]);
    let first = blog.add("post", |_| {});
    blog.write(|db| {
        (0..5000).try_for_each(|number| {
            let (uid, path) = (number.to_string(), format!("/post{number}/"));
            posts::save(db, &mut Post { key: PostKey::UNSAVED, uid, path, ..first.clone() }, None)
        })
    });
    assert_eq!(blog.get("/sitemap.xml").unwrap().matches("/sitemap-").count(), 2);
    let count = |path| blog.get(path).map(|part| part.matches("example/post").count());
    let parts = ["/sitemap-1.xml", "/sitemap-2.xml", "/sitemap-3.xml"].map(count);
    assert_eq!(parts, [Some(5000), Some(1), None]);
}

#[test]
fn a_content_warning_stands_in_for_the_text_in_lists_and_previews() {
    let blog = Blog::new("", &[]);
    let post = blog.add("spoiler", |post| {
        (post.meta.title, post.meta.content_warning) = (None, Some("The ending".into()));
    });
    let page = blog.page_of(&post, 1).unwrap();
    let (before_veil, _) = page.split_once("<details class=\"veil\">").unwrap();
    for shown in [before_veil, &blog.get("/").unwrap(), &blog.search("ending")] {
        assert!(shown.contains("The ending") && !shown.contains("On spoiler"), "{shown}");
    }
}

#[test]
fn a_template_that_would_fail_later_fails_the_trial() {
    for name in ["parts/reply.html", "parts/years.html", "missing.html", "search.html"] {
        let blog = Blog::new("", &[(name, "\n{{ 1 | nope }}")]);
        blog.add("tea", |_| {});
        let tried = blog.store.read(|db| blog.site.try_templates(db, None, Timestamp::UNIX_EPOCH));
        let Err(Error::Template(problems)) = tried else { panic!("{name} passed") };
        assert!(problems.to_string().starts_with(&format!("templates/{name}:2:")), "{problems}");
    }
    let blog = Blog::new("", &[("parts/head.html", "<meta name=\"a\">")]);
    blog.add("tea", |_| {});
    blog.read(|site, db| site.try_templates(db, None, Timestamp::UNIX_EPOCH));
}
