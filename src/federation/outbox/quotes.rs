//! The approval of quotes (FEP-044f): asking for it, and taking ours back.

use super::{Draft, Outbox};
use crate::config::Route;
use crate::federation::documents::{self, Viewer};
use crate::store::links::{self, Link, LinkKind};
use crate::store::posts::{self, Post};
use crate::store::quote_stamps::{self, QuoteStamp};
use crate::store::{self, activities, actors, followers};
use crate::vocab::{Document, Visibility};

const REQUEST: &str = "QuoteRequest";

impl Outbox<'_> {
    fn quote_in(self, post: &Post) -> store::Result<Option<Link>> {
        Ok(links::of_post(self.db, post.key)?.into_iter().find(|link| link.kind == LinkKind::Quote))
    }

    /// Drops the post's requests to quote anything but `quoted`. Gives whether one is left.
    fn keep_request_for(self, post: &Post, quoted: Option<&str>) -> store::Result<bool> {
        let requests = activities::about_post(self.db, post.key, REQUEST)?.into_iter();
        let (kept, stale): (Vec<_>, _) =
            requests.partition(|sent| sent.object.as_deref() == quoted);
        stale.iter().try_for_each(|sent| activities::mark_undone(self.db, &sent.uid))?;
        Ok(!kept.is_empty())
    }

    /// Asks the quoted author, once for as long as the post quotes them.
    pub(super) fn ask_to_quote(self, post: &Post) -> store::Result<()> {
        let quote = self.quote_in(post)?;
        let (author, quoted) = quote.and_then(|link| link.actor.zip(link.object)).unzip();
        let has_asked = self.keep_request_for(post, quoted.as_deref())?;
        let Some((author, quoted)) = author.zip(quoted).filter(|_| !has_asked) else {
            return Ok(());
        };
        // Nobody approves a post unread, and being quoted makes nobody a reader of a private one.
        let may_read = Viewer::Actor(author.clone()).may_see_post(self.db, post)?;
        let author = actors::get(self.db, &author)?.map(|person| person.actor);
        let Some(author) = author.filter(|author| may_read && !self.account.shuns(&author.id))
        else {
            return Ok(());
        };
        let instrument = documents::object(self.db, self.account, post, self.now)?;
        let draft = Draft::to(&author.id, REQUEST, quoted).with("instrument", instrument);
        let visibility = post.meta.visibility.max(Visibility::Unlisted);
        self.send(Draft { post: Some(post.key), visibility, ..draft }, [author.inbox]).map(drop)
    }

    /// An approval names the post's id, so a post that goes on under a new one must ask again.
    pub(super) fn forget_quote_approval(self, post: &Post) -> store::Result<()> {
        self.keep_request_for(post, None)?;
        let unapprove = |link| links::save(self.db, post.key, &Link { approval: None, ..link });
        self.quote_in(post)?.map_or(Ok(()), unapprove)
    }

    /// Withdraws our approval of a quote. Whoever shows the quote hears of it through its author's server.
    pub fn revoke_quote(self, stamp: &QuoteStamp) -> store::Result<()> {
        quote_stamps::save(self.db, &QuoteStamp { is_revoked: true, ..stamp.clone() })?;
        let post = posts::by_key(self.db, stamp.post)?;
        let mut inboxes = followers::inboxes(self.db)?;
        let quoter = actors::get(self.db, &stamp.actor)?;
        inboxes.extend(quoter.map(|person| person.actor.nearest_inbox().into()));
        self.under_each_address(|outbox| {
            let url = outbox.account.url();
            let object =
                Document::new("QuoteAuthorization", url.to(Route::QuoteStamp { uid: &stamp.uid }))
                    .with("attributedTo", outbox.account.id.as_str())
                    .with("interactingObject", stamp.quote_id.as_str())
                    .with("interactionTarget", post.as_ref().map(|post| url.post_id(&post.uid)));
            outbox.send(outbox.public("Delete", object), inboxes.clone()).map(drop)
        })
    }
}
