//! The blog's actor.

use serde_json::{Value, json};

use super::object::{emoji_tag, media};
use crate::config::{ActorCollection, ProfileField, Route};
use crate::content::{EmojiStyle, escape_html, portable_html};
use crate::federation::Account;
use crate::store::actors::domain_of;
use crate::vocab::{Document, time};

pub fn actor(account: &Account) -> Document {
    let (settings, url, profile) = (account.settings(), account.url(), &account.edition.profile);
    let author = &settings.author;
    let home = url.page("/");
    let collection = |collection| url.to(Route::Collection(collection));
    let bio = match profile.bio_html.as_str() {
        "" => escape_html(&settings.description),
        html => portable_html(html, &home, EmojiStyle::Shortcode),
    };
    let former = account.relocation.former_url.as_ref().map(|former| former.actor());
    let aliases = author.also_known_as.iter().filter_map(|alias| {
        let id = account.edition.alias_ids.get(alias.as_str()).cloned();
        id.or_else(|| alias.is_url().then(|| alias.as_str().to_owned()))
    });
    let aliases: Vec<_> = aliases.chain(former).collect();
    let endpoints = json!({
        "sharedInbox": url.to(Route::SharedInbox),
        "uploadMedia": url.to(Route::UploadMedia),
        "proxyUrl": url.to(Route::ProxyUrl),
    });
    let public_key = json!({
        "id": account.key_id(),
        "owner": account.id,
        "publicKeyPem": account.public_key_pem(),
    });
    let proof_key = Document::new("Multikey", account.proof_key_id())
        .with("controller", account.id.as_str())
        .with("publicKeyMultibase", account.keys.public_multibase());
    Document::new(&format!("{:?}", author.actor_type), account.id.as_str())
        .with("preferredUsername", author.username.as_str())
        .with("webfinger", settings.handle())
        .with("name", settings.display_name())
        .with("summary", bio)
        .with("url", home.as_str())
        .with("published", time(account.identity.created))
        .with("updated", account.edition.profile_updated.map(time))
        .with("inbox", url.to(Route::Inbox))
        .with("outbox", collection(ActorCollection::Outbox))
        .with("followers", collection(ActorCollection::Followers))
        .with("following", collection(ActorCollection::Following))
        .with("liked", collection(ActorCollection::Liked))
        .with("featured", collection(ActorCollection::Featured))
        .with("featuredTags", collection(ActorCollection::FeaturedTags))
        .with("endpoints", endpoints)
        .with("icon", profile.avatar.as_ref().map(|image| media(image, url)))
        .with("image", profile.header.as_ref().map(|image| media(image, url)))
        .with_list("attachment", author.fields.iter().map(field))
        .with_list("tag", profile.emoji.iter().map(|emoji| emoji_tag(emoji, url)))
        .with("manuallyApprovesFollowers", settings.federation.approve_followers)
        .with("discoverable", author.discoverable)
        .with("indexable", author.indexable)
        .with("attributionDomains", vec![domain_of(&home)])
        .with("alsoKnownAs", aliases)
        .with("movedTo", account.relocation.moved_to.clone())
        .with("publicKey", public_key)
        .with("assertionMethod", vec![proof_key])
}

/// Mastodon verifies a link only when its text is its address.
fn field(field: &ProfileField) -> Value {
    let text = escape_html(&field.value);
    let value = match field.link() {
        Some(_) => {
            format!(r#"<a href="{text}" rel="me nofollow noopener" translate="no">{text}</a>"#)
        }
        None => text,
    };
    Document::part("PropertyValue").with("name", field.name.as_str()).with("value", value).into()
}
