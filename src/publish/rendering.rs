//! Renders, on every core, the posts whose HTML may have changed.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};

use parking_lot::Mutex;
use rayon::prelude::*;

use super::plan::{Item, Plan};
use super::{Error, Sources};
use crate::config::{Problem, Problems};
use crate::content::{Dependencies, Details, Digest, Renderer, ServedFile};
use crate::store::DataDir;

/// Holds HTML on disk until the commit, so that memory does not grow with the size of the site.
pub struct Spool(Mutex<(File, u64)>);

#[derive(Clone, Copy)]
pub struct Spooled {
    offset: u64,
    length: usize,
}

impl Spool {
    pub fn new(data: &DataDir) -> io::Result<Self> {
        Ok(Self(Mutex::new((tempfile::tempfile_in(data.path())?, 0))))
    }

    fn put(&self, text: &str) -> io::Result<Spooled> {
        let (file, end) = &mut *self.0.lock();
        file.write_all(text.as_bytes())?;
        let spooled = Spooled { offset: *end, length: text.len() };
        *end += text.len() as u64;
        Ok(spooled)
    }

    /// Only after the last [`put`](Self::put).
    pub fn get(&self, spooled: Spooled) -> io::Result<String> {
        let (file, _) = &mut *self.0.lock();
        let mut bytes = vec![0; spooled.length];
        file.seek(SeekFrom::Start(spooled.offset))?;
        file.read_exact(&mut bytes)?;
        String::from_utf8(bytes).map_err(io::Error::other)
    }
}

pub struct Rendition {
    pub html: Spooled,
    /// The file's text, when the plan does not hold it.
    pub reread_text: Option<String>,
    pub details: Details,
    pub files: Vec<ServedFile>,
    pub dependencies: Dependencies,
    pub embedded: Digest,
    pub warnings: Vec<Problem>,
}

/// One entry for each item of the plan; `None` where the stored HTML still holds.
pub fn render(
    plan: &Plan,
    renderer: &Renderer,
    sources: &Sources,
    spool: &Spool,
    problems: &mut Problems,
) -> Result<Vec<Option<Box<Rendition>>>, Error> {
    let results: Vec<_> =
        plan.items.par_iter().map(|item| render_one(item, renderer, sources, spool)).collect();
    let keep = |result| match result {
        Err(Error::Problems(more)) => {
            problems.extend(more);
            Ok(None)
        }
        result => result,
    };
    results.into_iter().map(keep).collect()
}

fn render_one(
    item: &Item,
    renderer: &Renderer,
    sources: &Sources,
    spool: &Spool,
) -> Result<Option<Box<Rendition>>, Error> {
    let mut reread = None;
    let source = match &item.source {
        Some(source) => &**source,
        None if renderer.is_current(item.file(), &item.made_from.dependencies) => return Ok(None),
        None => reread.insert(sources.post(item.file())?),
    };
    let mut rendered = renderer.render(source, &item.post.path)?;
    rendered.warnings.extend_from_slice(&source.warnings);
    Ok(Some(Box::new(Rendition {
        html: spool.put(&rendered.html)?,
        reread_text: reread.map(|source| source.text),
        details: rendered.details,
        files: rendered.files,
        dependencies: rendered.dependencies,
        embedded: rendered.embedded,
        warnings: rendered.warnings,
    })))
}
