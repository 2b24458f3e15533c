//! ActivityStreams types: read leniently, written in one shape.

mod audience;
mod handle;

pub use audience::Visibility;
pub use handle::Handle;
