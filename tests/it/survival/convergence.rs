//! Any sequence of adds, edits, renames and deletes leaves a follower's copy equal to the site.

use super::*;

#[derive(Clone, Default)]
struct File {
    name: String,
    title: Option<String>,
    slug: Option<String>,
    body: String,
    is_draft: bool,
    is_withheld: bool,
}

impl File {
    fn write(&self, blog: &Blog) {
        let keys = [
            self.title.as_ref().map(|title| format!("title: {title}")),
            self.slug.as_ref().map(|slug| format!("slug: {slug}")),
            self.is_draft.then(|| "draft: true".to_owned()),
            self.is_withheld.then(|| "federate: none".to_owned()),
        ];
        blog.write_post(
            &self.name,
            &keys.into_iter().flatten().collect::<Vec<_>>().join("\n"),
            &self.body,
        );
    }
}

fn change(files: &mut Vec<File>, dice: &mut Dice, fresh: &str) {
    let action = dice.below(10);
    if files.len() < 2 || action < 2 {
        let title = (action == 0).then(|| format!("Title {fresh}"));
        return files.push(File {
            name: format!("{fresh}.md"),
            title,
            body: format!("Body {fresh}."),
            ..File::default()
        });
    }
    let (at, other) = (dice.below(files.len()), dice.below(files.len()));
    match action {
        2 => files[at].body += &format!(" Edit {fresh}."),
        3 => files[at].name = format!("moved/{fresh}.md"),
        4 => files[at].slug = Some(fresh.into()),
        5 => files[at].title = Some(format!("Title {fresh}")),
        6 => files[at].is_draft ^= true,
        7 => files[at].is_withheld ^= true,
        8 => {
            let name = files[at].name.clone();
            files[at].name = std::mem::replace(&mut files[other].name, name);
        }
        _ => drop(files.remove(at)),
    }
}

#[test]
fn a_followers_copy_equals_the_site_after_any_sequence_of_changes() {
    let (mut blog, peer, mut dice, mut files) =
        (Blog::new(""), Peer::start(), Dice::new(), Vec::new());
    blog.start();
    peer.follower("ann", &blog);
    for round in 0..setting("SURVIVAL_PUBLISHES", 40) {
        (0..=dice.below(4))
            .for_each(|step| change(&mut files, &mut dice, &format!("r{round}s{step}")));
        std::fs::remove_dir_all(blog.path("content")).unwrap();
        std::fs::create_dir(blog.path("content")).unwrap();
        files.iter().for_each(|file| file.write(&blog));
        blog.publish();
        blog.settle();
        let site = posts_of(&blog);
        assert_eq!(copy_at(&peer), site, "after publish {round}");
        let sent: Vec<_> =
            files.iter().filter(|file| !file.is_draft && !file.is_withheld).collect();
        assert_eq!(sent.len(), site.len(), "after publish {round}");
        assert!(
            sent.iter().all(|file| site.values().any(|post| post.to_string().contains(&file.body)))
        );
    }
    assert!(["Create", "Update", "Delete"].iter().all(|kind| peer.activities(kind).len() > 5));
}
