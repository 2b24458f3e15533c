//! Blocking people and domains, and Mastodon's CSV lists of them.

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use super::{Endpoint, Error, Operation, Owner, Result, endpoint};
use crate::store::actors::{self, Person, domain_of};
use crate::store::blocks::{self, Block, BlockKind};
use crate::store::{Db, followers, following};
use crate::vocab::{Handle, single_line, web_url};

pub(super) const ENDPOINTS: &[Endpoint] = &[
    endpoint::<AddBlock>(),
    endpoint::<RemoveBlock>(),
    endpoint::<ListBlocks>(),
    endpoint::<ImportBlocks>(),
    endpoint::<ExportBlockedAccounts>(),
];

const MAX_COMMENT_CHARS: usize = 500;
const CSV_HEADER: [&str; 6] =
    ["#domain", "#severity", "#reject_media", "#reject_reports", "#public_comment", "#obfuscate"];

/// The domain that `text` names, if it names no more than a server.
fn read_domain(text: &str) -> Option<String> {
    let bare = text.trim_start_matches("*.").trim_start_matches('@');
    let url =
        web_url(&if bare.contains("://") { bare.to_owned() } else { format!("https://{bare}") })?;
    let domain = domain_of(url.as_str());
    let is_plain = domain.chars().all(|c| c.is_ascii_alphanumeric() || ".-_:[]".contains(c));
    let is_whole = domain.contains(['.', ':']) || domain == "localhost";
    (url.path() == "/" && url.query().is_none() && is_plain && is_whole).then_some(domain)
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct NamedBlock {
    #[serde(flatten)]
    pub block: Block,
    /// The target as people know it: a domain, a handle or the address of a profile.
    pub address: String,
}

fn named(db: &Db, block: Block) -> Result<NamedBlock> {
    let person = match block.kind {
        BlockKind::Actor => actors::get(db, &block.target)?,
        BlockKind::Domain => None,
    };
    Ok(NamedBlock { address: person.map_or_else(|| block.target.clone(), familiar_address), block })
}

impl Owner {
    fn read_block(&self, text: &str, comment: &str) -> Result<Block> {
        let (kind, target) = match read_domain(text) {
            Some(domain) => (BlockKind::Domain, domain),
            None => match self.person(text) {
                Ok(person) => (BlockKind::Actor, person.actor.id),
                // Its server may refuse us, and it can be blocked by its id all the same.
                Err(Error::Unreachable(_)) if web_url(text).is_some() => {
                    (BlockKind::Actor, text.to_owned())
                }
                Err(Error::Invalid(_)) => {
                    return Err(Error::Invalid(format!(
                        "{text:?} is not a domain, a handle or a URL"
                    )));
                }
                Err(error) => return Err(error),
            },
        };
        Ok(Block {
            target,
            kind,
            comment: single_line(comment, MAX_COMMENT_CHARS),
            since: Timestamp::now(),
        })
    }

    /// A blocked person is no longer a follower. Those on a blocked domain are only set aside, since
    /// one wrong line in a list must not cost followers for good.
    fn add_blocks(&self, new: &[Block]) -> Result<usize> {
        self.write(|outbox| {
            for block in new.iter().filter(|block| block.kind == BlockKind::Actor) {
                if let Some(follower) = followers::get(outbox.db, &block.target)? {
                    outbox.reject_follower(&follower.person.actor, &follower.follow_id)?;
                }
                if let Some(followed) = following::get(outbox.db, &block.target)? {
                    outbox.unfollow(&followed.person.actor)?;
                }
            }
            Ok(blocks::add(outbox.db, new)?)
        })
    }
}

#[derive(Serialize, Deserialize)]
pub struct AddBlock {
    /// A domain, which covers its subdomains, or a handle, an id or the address of a profile.
    pub target: String,
    #[serde(default)]
    pub comment: String,
}

impl Operation for AddBlock {
    const NAME: &'static str = "block";
    type Output = NamedBlock;

    fn run(self, owner: &Owner) -> Result<NamedBlock> {
        let block = owner.read_block(self.target.trim(), &self.comment)?;
        owner.add_blocks(std::slice::from_ref(&block))?;
        owner.store.read(|db| named(db, block))
    }
}

/// Brings back what the block hid. Gives the block's target.
#[derive(Serialize, Deserialize)]
pub struct RemoveBlock {
    pub target: String,
}

impl Operation for RemoveBlock {
    const NAME: &'static str = "unblock";
    type Output = String;

    fn run(self, owner: &Owner) -> Result<String> {
        let text = self.target.trim();
        let person = owner.known_person(text)?.map(|person| person.actor.id);
        owner.write(|outbox| {
            let claimants = match text.parse::<Handle>() {
                Ok(handle) => actors::blocked_as(outbox.db, &handle.to_string())?,
                Err(_) => Vec::new(),
            };
            for target in read_domain(text)
                .into_iter()
                .chain(person)
                .chain(claimants)
                .chain([text.to_owned()])
            {
                if blocks::remove(outbox.db, &target)? {
                    return Ok(target);
                }
            }
            Err(Error::NotFound(format!(
                "{text} has no block of its own; see `fedipost block --list`"
            )))
        })
    }
}

#[derive(Serialize, Deserialize)]
pub struct ListBlocks {}

impl Operation for ListBlocks {
    const NAME: &'static str = "blocks";
    type Output = Vec<NamedBlock>;

    fn run(self, owner: &Owner) -> Result<Vec<NamedBlock>> {
        owner.store.read(|db| blocks::list(db)?.into_iter().map(|block| named(db, block)).collect())
    }
}

/// Reads a server's list of domain blocks, or a person's list of domains or accounts.
#[derive(Serialize, Deserialize)]
pub struct ImportBlocks {
    pub csv: String,
}

#[derive(Debug, Default, Serialize, Deserialize)]
pub struct Imported {
    pub added: usize,
    /// Each line that was left out, with the reason.
    pub skipped: Vec<String>,
}

impl Operation for ImportBlocks {
    const NAME: &'static str = "import-blocks";
    type Output = Imported;

    fn run(self, owner: &Owner) -> Result<Imported> {
        let mut builder = csv::ReaderBuilder::new();
        let reader = builder
            .has_headers(false)
            .flexible(true)
            .trim(csv::Trim::All)
            .from_reader(self.csv.as_bytes());
        let (mut header, mut new, mut skipped) = (Vec::new(), Vec::new(), Vec::new());
        for record in reader.into_records() {
            let record =
                record.map_err(|error| Error::Invalid(format!("the list is not CSV: {error}")))?;
            let names = || record.iter().map(|name| name.trim_start_matches('#').to_lowercase());
            let field = |name: &str| record.get(header.iter().position(|known| known == name)?);
            let target = field("domain").or(record.get(0)).unwrap_or_default();
            if header.is_empty()
                && names().any(|name| name == "domain" || name == "account address")
            {
                header = names().collect();
                continue;
            } else if target.is_empty() || target.starts_with('#') {
                continue;
            }
            let block =
                match field("severity").filter(|severity| !["", "suspend"].contains(severity)) {
                    Some(severity) => {
                        Err(Error::Invalid(format!("{target} is only marked {severity:?}")))
                    }
                    None => owner.read_block(target, field("public_comment").unwrap_or_default()),
                };
            match block {
                Ok(block) => new.push(block),
                Err(error @ Error::Store(_)) => return Err(error),
                Err(error) => skipped.push(format!(
                    "line {}: {error}",
                    record.position().map_or(0, csv::Position::line)
                )),
            }
        }
        Ok(Imported { added: owner.add_blocks(&new)?, skipped })
    }
}

/// The blocked people as Mastodon lists them: a handle on each line, or an id where none is known.
#[derive(Serialize, Deserialize)]
pub struct ExportBlockedAccounts {}

/// The proof may not have come yet. A claim on the actor's own host is that host's word already.
fn usable_handle(Person { actor, handle }: Person) -> Option<String> {
    let is_local =
        |claim: &Handle| web_url(&actor.id).is_some_and(|id| id.authority() == claim.host);
    handle.or_else(|| actor.claimed_handle.clone().filter(is_local).map(|claim| claim.to_string()))
}

/// `@user@host`, else the address of the profile.
pub(super) fn familiar_address(person: Person) -> String {
    let link = person.link().to_owned();
    usable_handle(person).map_or(link, |handle| format!("@{handle}"))
}

impl Operation for ExportBlockedAccounts {
    const NAME: &'static str = "export-blocked-accounts";
    type Output = String;

    fn run(self, owner: &Owner) -> Result<String> {
        let mut rows = Vec::new();
        for block in owner.store.read(blocks::list)? {
            if block.kind == BlockKind::Actor {
                let handle = owner.known_person(&block.target)?.and_then(usable_handle);
                rows.push([inert_cell(&handle.unwrap_or(block.target))]);
            }
        }
        Ok(to_csv(rows)?)
    }
}

/// Text that a spreadsheet will not take for a formula.
pub fn inert_cell(text: &str) -> String {
    if text.starts_with(['=', '+', '-', '@', '\t', '\r']) {
        format!("'{text}")
    } else {
        text.to_owned()
    }
}

/// The blocked domains, as a Mastodon server exports them.
pub fn domains_csv(blocks: &[NamedBlock]) -> std::io::Result<String> {
    let rows = blocks
        .iter()
        .map(|named| &named.block)
        .filter(|block| block.kind == BlockKind::Domain)
        .map(|block| {
            let comment = inert_cell(&block.comment);
            [&block.target, "suspend", "true", "true", &comment, "false"].map(String::from)
        });
    to_csv([CSV_HEADER.map(String::from)].into_iter().chain(rows))
}

fn to_csv<const N: usize>(rows: impl IntoIterator<Item = [String; N]>) -> std::io::Result<String> {
    let mut writer = csv::Writer::from_writer(Vec::new());
    rows.into_iter().try_for_each(|row| writer.write_record(row))?;
    let bytes = writer.into_inner().map_err(csv::IntoInnerError::into_error)?;
    String::from_utf8(bytes).map_err(std::io::Error::other)
}

#[cfg(test)]
mod tests {
    use super::read_domain;

    #[test]
    fn a_domain_is_read_as_people_write_it() {
        for text in [
            "Bad.Example",
            "https://bad.example/",
            "*.bad.example",
            "bad.example.",
            "@bad.example",
            "bad.example:8443",
        ] {
            assert_eq!(read_domain(text).as_deref(), Some("bad.example"), "{text}");
        }
        assert_eq!(read_domain("bücher.example").as_deref(), Some("xn--bcher-kva.example"));
        for text in ["https://bad.example/@ann", "ann@bad.example", "b*d.example", "com", ""] {
            assert_eq!(read_domain(text), None, "{text}");
        }
    }
}
