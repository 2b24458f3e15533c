//! What the author holds back stays unseen: embargoes, draft sections, translations and slips.

use std::time::Duration;

use jiff::Timestamp;

use crate::support::*;

const LATER: &str = "title: Later\ndate: 2999-01-01";

#[test]
fn a_scheduled_post_lends_neither_text_nor_files_until_it_is_out() {
    let blog = Blog::serving("");
    blog.write("content/later/plan.txt", "The plan");
    blog.write_post("later/index.md", LATER, "Embargoed");
    blog.write_post("now.md", "title: Now", "![[later]]\n\n[plan](later/plan.txt)");
    assert!(blog.publish()["warnings"].to_string().contains("is scheduled"));
    assert!(!blog.page("/posts/now/").contains("Embargoed"));
    assert_eq!(blog.get("/posts/later/plan.txt").status, 404);

    let soon = Timestamp::now() + Duration::from_secs(3);
    blog.write_post("later/index.md", &format!("title: Later\ndate: {soon:.0}"), "Embargoed");
    blog.publish();
    wait_until("the release", || blog.get("/posts/later/").status == 200);
    blog.publish();
    let page = blog.page("/posts/now/");
    assert!(page.contains("Embargoed") && page.contains("/posts/later/plan.txt"));
}

#[test]
fn a_scheduled_post_may_embed_one_that_is_out_before_it() {
    let blog = Blog::new("");
    blog.write_post("later.md", LATER, "First");
    blog.write_post("last.md", "date: 2999-02-01", "![[later]]");
    assert_eq!(blog.publish()["warnings"], serde_json::json!([]));
}

#[test]
fn the_posts_of_a_draft_section_are_drafts() {
    let blog = Blog::serving("");
    blog.write_post("wip/a.md", "title: A", "One");
    blog.publish();
    blog.write("content/wip/_index.md", "+++\ndraft = true\n+++\n");
    blog.write_post("wip/deep/b.md", "title: B\ndraft: false", "Two");
    blog.write_post("wiper.md", "title: Wiper", "Three");
    blog.write_post("hugo/_index.md", "cascade:\n  - draft: true", "");
    blog.write_post("hugo/c.md", "title: C", "Four");
    blog.write_post("hugo/d.md", "title: D\ndraft: false", "Five");
    blog.publish();
    assert_eq!(blog.publish()["unchanged"], 3);
    let status = |slug| blog.get(&format!("/posts/{slug}/")).status;
    assert_eq!(["a", "b", "wiper", "c", "d"].map(status), [410, 404, 200, 404, 200]);
    blog.write("content/wip/_index.md", "+++\ndraft = true\n");
    assert!(blog.run(&["publish", "--yes"]).failure(1).contains("content/wip/_index.md:1"));
}

#[test]
fn a_translation_is_more_visible_than_its_original_only_if_it_says_so() {
    for (original, said) in [
        ("visibility: followers", "visibility: public"),
        ("visibility: unlisted", "visibility: unlisted"),
        ("date: 2999-01-01", "date: 2020-01-01"),
        ("draft: true", "draft: false"),
    ] {
        let blog = Blog::new("languages = [\"de\"]");
        blog.write_post("s.md", original, "Secret");
        blog.write_post("s.de.md", "title: Geheim", "Geheim");
        let error = blog.run(&["publish", "--yes"]).failure(1);
        assert!(error.contains("content/s.de.md:1: translates content/s.md"), "{error}");
        blog.write_post("s.de.md", said, "Geheim");
        blog.publish();
        blog.publish();
    }
}

#[test]
fn hiding_an_original_does_not_leave_its_unchanged_translation_behind() {
    let blog = Blog::new("languages = [\"de\"]");
    blog.write_post("s.md", "title: S", "Secret");
    blog.write_post("s.de.md", "title: G", "Geheim");
    blog.publish();
    blog.write_post("s.md", "title: S\nvisibility: followers", "Secret");
    assert!(blog.run(&["publish", "--yes"]).failure(1).contains("s.de.md"));
}

#[test]
fn a_slip_in_draft_or_visibility_is_an_error() {
    let blog = Blog::new("");
    for slip in ["visibilty: followers", "Visiblty: direct", "darft: true", "draf: true"] {
        blog.write_post("a.md", slip, "Secret");
        assert!(blog.run(&["publish"]).failure(1).contains("content/a.md:2: "), "{slip}");
    }
    blog.write_post("a.md", "drafts: 3\ncraft: true\ndisability: none", "Open");
    blog.publish();
}

#[test]
fn a_tag_without_a_page_is_not_a_link() {
    let blog = Blog::serving("");
    blog.write_post("open.md", "tags: [tea]", "Open");
    blog.write_post("quiet.md", "visibility: unlisted\ntags: [tea, rare]", "Also #scarce");
    blog.publish();
    let page = blog.page("/posts/quiet/");
    assert!(
        page.contains("href=\"/tags/tea/\"")
            && page.contains(">rare<")
            && page.contains(">scarce<")
    );
    assert!(!page.contains("/tags/rare/") && !page.contains("/tags/scarce/"));
}
