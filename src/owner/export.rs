//! The blog in formats that need no Fedipost to read: markdown, CSV and ActivityStreams JSON.

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use jiff::Timestamp;
use serde_json::{Value, json};
use tempfile::TempDir;

use super::blocks::inert_cell;
use super::{Owner, Result, archive};
use crate::config::SETTINGS_FILE;
use crate::content::EXPORT_MARKER;
use crate::federation::{Account, documents};
use crate::store::actors::Person;
use crate::store::followers::{self, FollowState};
use crate::store::posts::{self, Post};
use crate::store::{DataDir, Db, Slice, activities, blocks, files, following, received, sources};
use crate::vocab::{time, with_context};

pub const OPERATION: &str = "export";
/// Where the posts that came through the client API go, since they have no file of their own.
const CLIENT_POSTS: &str = "content/from-clients";
/// Each may be as large as a whole inbox body.
const ACTIVITIES_AT_ONCE: u32 = 50;

type CopyBlob = fn(&Path, &Path) -> io::Result<()>;

/// Writes the export into an empty folder.
pub fn write(owner: &Owner, folder: &Path) -> Result<()> {
    write_with(owner, folder, |blob, to| fs::copy(blob, to).map(drop))
}

/// The export in a scratch folder, for [`archive::pack`].
pub fn gather(owner: &Owner) -> Result<TempDir> {
    let folder = owner.store.data().scratch()?;
    write_with(owner, folder.path(), archive::link)?;
    Ok(folder)
}

fn write_with(owner: &Owner, folder: &Path, copy_blob: CopyBlob) -> Result<()> {
    let data = owner.store.data();
    let _lock = data.lock_for_publish()?;
    owner.read(|db, account| {
        let export = Export { db, account, data, folder, copy_blob };
        export.text(EXPORT_MARKER, "")?;
        // It holds private messages, and often lies in the site's repository.
        export.text(".gitignore", "*\n")?;
        export.site()?;
        export.people()?;
        export.activities()
    })
}

struct Export<'a> {
    db: &'a Db,
    account: &'a Account,
    data: &'a DataDir,
    folder: &'a Path,
    copy_blob: CopyBlob,
}

impl Export<'_> {
    fn path(&self, name: &str) -> io::Result<PathBuf> {
        archive::place(self.folder, Path::new(name))
    }

    fn text(&self, name: &str, text: &str) -> io::Result<()> {
        fs::write(self.path(name)?, text)
    }

    /// Never onto an existing file, which may be a link to another blob.
    fn blob(&self, name: &str, blob: &Path) -> io::Result<()> {
        let path = self.path(name)?;
        if blob.exists() && !path.exists() { (self.copy_blob)(blob, &path) } else { Ok(()) }
    }

    fn posts(&self) -> Result<impl Iterator<Item = Result<Post>>> {
        let keys = posts::keys(self.db)?.into_iter();
        Ok(keys.filter_map(|key| posts::by_key(self.db, key).map_err(Into::into).transpose()))
    }

    fn site(&self) -> Result<()> {
        self.text(SETTINGS_FILE, &self.account.edition.settings_text)?;
        for (name, text) in sources::templates(self.db)? {
            self.text(&format!("templates/{name}"), &text)?;
        }
        let mut served = files::of_site(self.db)?;
        for post in self.posts()? {
            let post = post?;
            match &post.file {
                Some(file) => {
                    self.text(&format!("content/{file}"), &posts::source(self.db, post.key)?)?
                }
                None => self
                    .text(&format!("{CLIENT_POSTS}/{}.md", post.uid), &self.markdown_of(&post)?)?,
            }
            served.extend(files::of_post(self.db, post.key)?);
        }
        // A path that ends with a slash repeats its `index.html`.
        for file in served.iter().filter(|file| !file.path.ends_with('/')) {
            self.blob(&format!("served{}", file.path), &self.data.media().path(&file.blob))?;
        }
        // After a remote publish the server also has the originals, drafts included.
        for (name, (_, digest)) in sources::manifest(self.db)? {
            self.blob(&name, &self.data.uploads().path(&digest))?;
        }
        Ok(())
    }

    /// The client's own markdown if that is all of the post, or else its HTML, which markdown may hold.
    fn markdown_of(&self, post: &Post) -> Result<String> {
        let (meta, body) = (&post.meta, posts::body(self.db, post.key)?);
        let tags: Vec<_> = meta.tags.iter().map(|tag| &tag.name).collect();
        let fields = [
            ("title", json!(meta.title)),
            ("date", json!(time(post.date))),
            ("path", json!(post.path)),
            ("summary", json!(meta.summary)),
            ("tags", json!(Some(tags).filter(|tags| !tags.is_empty()))),
            ("lang", json!(meta.lang)),
            ("visibility", json!(meta.visibility)),
            ("content_warning", json!(meta.content_warning)),
            ("in_reply_to", json!(meta.in_reply_to)),
            ("quote", json!(meta.quote)),
        ];
        // JSON values are also YAML.
        let lines = fields
            .iter()
            .filter(|(_, value)| !value.is_null())
            .map(|(key, value)| format!("{key}: {value}\n"));
        let source = posts::source(self.db, post.key)?;
        let is_whole = !source.is_empty() && body.details.attachments.is_empty();
        let text = if is_whole { &source } else { &body.html };
        Ok(format!("---\n{}---\n{}\n", lines.collect::<String>(), text.trim_end()))
    }

    fn people(&self) -> Result<()> {
        let address = |person: &Person| person.handle.clone().unwrap_or(person.actor.id.clone());
        let followers = followers::list(self.db, None, Slice::ALL)?;
        let followers = followers.iter().filter(|it| it.state != FollowState::Pending);
        let rows = followers
            .map(|it| [address(&it.person), it.person.actor.id.clone(), it.since.to_string()]);
        self.table("followers.csv", ["Account address", "Id", "Since"], rows)?;
        let rows = following::list(self.db)?
            .into_iter()
            .map(|it| [address(&it.person), it.person.actor.id]);
        self.table("following.csv", ["Account address", "Id"], rows)?;
        let rows = blocks::list(self.db)?.into_iter().map(|block| [block.target, block.comment]);
        Ok(self.table("blocks.csv", ["Target", "Comment"], rows)?)
    }

    fn table<const N: usize>(
        &self,
        name: &str,
        head: [&str; N],
        mut rows: impl Iterator<Item = [String; N]>,
    ) -> io::Result<()> {
        let mut writer = csv::Writer::from_path(self.path(name)?)?;
        writer.write_record(head)?;
        // Strangers choose their handles.
        rows.try_for_each(|row| writer.write_record(row.map(|cell| inert_cell(&cell))))?;
        writer.flush()
    }

    fn activities(&self) -> Result<()> {
        let (db, account, now) = (self.db, self.account, Timestamp::now());
        self.text(
            "actor.json",
            &format!("{:#}\n", with_context(Value::from(documents::actor(account)))),
        )?;
        let mut outbox = Collection::start(&self.path("outbox.json")?)?;
        for post in self.posts()? {
            if let Some(post) = Some(post?).filter(Post::is_federated) {
                let create = with_context(Value::from(documents::create(db, account, &post, now)?));
                outbox.add(create.to_string().as_bytes())?;
            }
        }
        each_page(|slice| {
            let page = activities::list(db, slice)?;
            // Posts are there already, each as it is now.
            let is_wanted = |sent: &&activities::Sent| {
                sent.in_outbox && !matches!(&*sent.type_name, "Create" | "Update")
            };
            page.iter().filter(is_wanted).try_for_each(|sent| outbox.add(&sent.body))?;
            Ok(page.len())
        })?;
        outbox.finish()?;
        let mut inbox = Collection::start(&self.path("inbox.json")?)?;
        each_page(|slice| {
            let page = received::bodies(db, slice)?;
            page.iter().try_for_each(|body| inbox.add(body))?;
            Ok(page.len())
        })?;
        Ok(inbox.finish()?)
    }
}

/// Calls `take` until it finds nothing.
fn each_page(mut take: impl FnMut(Slice) -> Result<usize>) -> Result<()> {
    let mut number = 1;
    while take(Slice::page(number, ACTIVITIES_AT_ONCE))? > 0 {
        number += 1;
    }
    Ok(())
}

/// An `OrderedCollection` that is written item by item, one to a line.
struct Collection {
    file: BufWriter<File>,
    count: u64,
}

impl Collection {
    fn start(path: &Path) -> io::Result<Self> {
        let mut file = BufWriter::new(File::create(path)?);
        let context = "https://www.w3.org/ns/activitystreams";
        write!(file, r#"{{"@context":"{context}","type":"OrderedCollection","orderedItems":["#)?;
        Ok(Self { file, count: 0 })
    }

    fn add(&mut self, activity: &[u8]) -> io::Result<()> {
        let Ok(activity) = crate::vocab::parse_stored(activity) else { return Ok(()) };
        let comma = if self.count == 0 { "" } else { "," };
        self.count += 1;
        write!(self.file, "{comma}\n{activity}")
    }

    fn finish(mut self) -> io::Result<()> {
        writeln!(self.file, "\n],\"totalItems\":{}}}", self.count)?;
        self.file.flush()
    }
}
