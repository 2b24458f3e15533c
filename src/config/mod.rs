//! Settings and our URLs. Nothing here reads a file or the network: text comes in, values go out.

mod author;
mod content;
mod federation;
pub mod generated;
mod problem;
mod route;
mod secret;
mod server;
mod settings;
mod table;
mod urls;

pub use author::{Author, ProfileField, Username};
pub use content::{ContentSettings, Federate, Generator, SlugStyle, Token};
pub use federation::{CommentPolicy, FederationSettings, QuotePolicy};
pub use problem::{Problem, Problems};
pub use route::{ActorCollection, PostCollection, Route};
pub use secret::{Secret, random_token};
pub use server::{CertificateSource, LogFormat, ServerSettings};
pub use settings::{IDENTITY_FILE, SETTINGS_FILE, Settings};
pub use table::Environment;
pub use urls::{SiteUrl, encode_path, is_loopback};
