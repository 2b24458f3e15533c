-- Times are milliseconds since 1970. A column that says JSON holds the serde form of a Rust type.
-- Checks on busy tables use OR: for an IN of three or more, SQLite builds a table at every write.

-- Single values: settings, keys, the profile. See state.rs.
CREATE TABLE state (
    key TEXT PRIMARY KEY,
    value TEXT NOT NULL -- JSON
) STRICT;

-- What changed and when, so that a server in another process can drop what it cached.
CREATE TABLE changes (
    topic INTEGER PRIMARY KEY,
    seq INTEGER NOT NULL
) STRICT;
CREATE INDEX changes_by_seq ON changes (seq);

-- The files of the last publish.
CREATE TABLE source_files (
    name TEXT PRIMARY KEY,
    digest BLOB NOT NULL,
    stamp INTEGER NOT NULL -- size, times and inode: while it holds, the file is not hashed again
) STRICT, WITHOUT ROWID;

-- What each file was before a publish changed it, so that an older checkout can be recognised.
CREATE TABLE former_sources (
    name TEXT NOT NULL,
    digest BLOB NOT NULL, -- all zeros when there was no such file
    revision INTEGER NOT NULL, -- the time of the change, made to rise strictly
    PRIMARY KEY (name, digest)
) STRICT, WITHOUT ROWID;
CREATE INDEX former_sources_by_revision ON former_sources (revision);

CREATE TABLE templates (
    name TEXT PRIMARY KEY,
    source TEXT NOT NULL
) STRICT;

-- Our posts and pages. A deleted one keeps its row, so that its URLs answer 410.
CREATE TABLE posts (
    key INTEGER PRIMARY KEY AUTOINCREMENT,
    uid TEXT NOT NULL UNIQUE, -- the last part of the ActivityStreams id
    file TEXT, -- NULL for a post made through the client API
    path TEXT NOT NULL,
    state TEXT NOT NULL CHECK (state = 'scheduled' OR state = 'live' OR state = 'deleted'),
    object_type TEXT, -- NULL when not federated
    reach TEXT NOT NULL CHECK (reach IN ('archive', 'pushed')),
    date INTEGER NOT NULL, -- shown on pages; follows edits
    published INTEGER NOT NULL, -- in ActivityStreams; frozen
    edited INTEGER,
    -- These four repeat parts of meta, for queries.
    visibility TEXT NOT NULL,
    is_page INTEGER NOT NULL,
    is_listed INTEGER NOT NULL, -- on the home page, in feeds and in search
    is_pinned INTEGER NOT NULL,
    original TEXT, -- the file that this one translates
    meta TEXT NOT NULL, -- JSON
    provenance TEXT -- JSON: what publish compares
) STRICT;
CREATE INDEX posts_listed ON posts (date, key) WHERE is_listed;
CREATE INDEX posts_in_outbox ON posts (published, key, visibility)
    WHERE state = 'live' AND object_type IS NOT NULL AND file IS NOT NULL;
CREATE INDEX posts_scheduled ON posts (date) WHERE state = 'scheduled';
CREATE INDEX posts_pinned ON posts (date) WHERE is_pinned;
CREATE INDEX posts_by_file ON posts (file);
CREATE INDEX posts_pages ON posts (path) WHERE is_page;
CREATE INDEX posts_translations ON posts (original) WHERE original IS NOT NULL;

-- Apart from posts, which publish reads whole. Small columns come first, to be read alone.
CREATE TABLE post_bodies (
    post INTEGER PRIMARY KEY REFERENCES posts ON DELETE CASCADE,
    details TEXT NOT NULL, -- JSON
    document TEXT, -- JSON: the object as a client submitted it
    html TEXT NOT NULL,
    source TEXT NOT NULL
) STRICT;

CREATE TABLE post_tags (
    post INTEGER NOT NULL REFERENCES posts ON DELETE CASCADE,
    slug TEXT NOT NULL,
    name TEXT NOT NULL,
    PRIMARY KEY (post, slug)
) STRICT, WITHOUT ROWID;

-- Every path that leads to a post. All but its current one redirect.
CREATE TABLE post_paths (
    path TEXT PRIMARY KEY,
    post INTEGER NOT NULL REFERENCES posts ON DELETE CASCADE
) STRICT, WITHOUT ROWID;
CREATE INDEX post_paths_by_post ON post_paths (post);

-- The people and posts that one of our posts points at.
CREATE TABLE post_links (
    post INTEGER NOT NULL REFERENCES posts ON DELETE CASCADE,
    kind TEXT NOT NULL CHECK (kind IN ('mention', 'reply', 'quote', 'recipient', 'group')),
    target TEXT NOT NULL, -- a handle or a URL, as written
    actor TEXT, -- NULL until it is looked up
    object TEXT,
    approval TEXT, -- the stamp that allows our quote
    PRIMARY KEY (post, kind, target)
) STRICT, WITHOUT ROWID;

-- Ids that are dead for good.
CREATE TABLE tombstones (
    uid TEXT PRIMARY KEY,
    former_type TEXT NOT NULL,
    deleted INTEGER NOT NULL,
    was_open INTEGER NOT NULL -- a private post stays 404
) STRICT, WITHOUT ROWID;

CREATE TABLE files (
    path TEXT NOT NULL,
    post INTEGER NOT NULL, -- served while this post is live; 0 for the site's own
    blob BLOB NOT NULL,
    size INTEGER NOT NULL,
    media_type TEXT NOT NULL,
    PRIMARY KEY (path, post)
) STRICT, WITHOUT ROWID;
CREATE INDEX files_by_post ON files (post);

-- Publish only queues posts for the index; the server fills it before it answers a search.
CREATE VIRTUAL TABLE search USING fts5 (
    title, body, content = '', contentless_delete = 1, tokenize = 'unicode61 remove_diacritics 2'
);
CREATE TABLE search_queue (post INTEGER PRIMARY KEY) STRICT;

CREATE TABLE actors (
    id TEXT PRIMARY KEY,
    domain TEXT NOT NULL, -- the host of the id, without its port
    inbox TEXT NOT NULL, -- the shared one, where there is one
    server TEXT NOT NULL, -- host and port of that inbox
    handle TEXT, -- set once WebFinger leads back to the id
    is_blocked INTEGER NOT NULL, -- follows the blocks table
    is_suspended INTEGER NOT NULL,
    has_moved INTEGER NOT NULL,
    is_trusted INTEGER NOT NULL DEFAULT 0, -- the owner once approved a comment
    fetched INTEGER NOT NULL,
    profile TEXT NOT NULL -- JSON
) STRICT;
CREATE INDEX actors_by_server ON actors (server);
CREATE INDEX actors_by_handle ON actors (handle COLLATE NOCASE) WHERE handle IS NOT NULL;

CREATE TABLE followers (
    key INTEGER PRIMARY KEY,
    actor TEXT NOT NULL UNIQUE REFERENCES actors ON DELETE CASCADE,
    follow_id TEXT NOT NULL,
    -- 'unreachable' is a follower whose server has been dead for months; it counts again once that server is heard from.
    state TEXT NOT NULL CHECK (state IN ('pending', 'accepted', 'unreachable')),
    since INTEGER NOT NULL
) STRICT;

-- A LitePub relay follows back, but must get nothing that is meant for followers only.
CREATE VIEW active_followers AS
SELECT followers.key, actors.id, actors.inbox, actors.has_moved
FROM followers JOIN actors ON actors.id = followers.actor
WHERE followers.state = 'accepted' AND NOT (actors.is_blocked OR actors.is_suspended)
    AND actors.id NOT IN (SELECT actor FROM relays WHERE actor IS NOT NULL);

CREATE TABLE following (
    key INTEGER PRIMARY KEY,
    actor TEXT NOT NULL UNIQUE REFERENCES actors ON DELETE CASCADE,
    follow_id TEXT NOT NULL,
    is_accepted INTEGER NOT NULL
) STRICT;

CREATE TABLE relays (
    inbox TEXT PRIMARY KEY,
    actor TEXT, -- known from the start for LitePub relays, else from the Accept
    follow_id TEXT NOT NULL,
    style TEXT NOT NULL CHECK (style IN ('mastodon', 'litepub')),
    state TEXT NOT NULL CHECK (state IN ('pending', 'accepted', 'rejected'))
) STRICT;

CREATE TABLE blocks (
    target TEXT PRIMARY KEY, -- an actor's id, or a domain with its subdomains
    kind TEXT NOT NULL CHECK (kind IN ('actor', 'domain')),
    comment TEXT NOT NULL,
    since INTEGER NOT NULL
) STRICT, WITHOUT ROWID;

-- Every activity that reached the inbox, as its bytes, or in outline when it is needlessly large.
CREATE TABLE received (
    key INTEGER PRIMARY KEY,
    actor TEXT NOT NULL,
    id TEXT NOT NULL,
    object TEXT,
    at INTEGER NOT NULL,
    expires INTEGER, -- NULL when it concerns something of ours
    body BLOB NOT NULL,
    UNIQUE (actor, id)
) STRICT;
CREATE INDEX received_expiring ON received (expires) WHERE expires IS NOT NULL;

-- Ids that their owner undid or deleted, so that the original loses even when it comes second.
CREATE TABLE retractions (
    actor TEXT NOT NULL,
    id TEXT NOT NULL,
    expires INTEGER,
    PRIMARY KEY (actor, id)
) STRICT, WITHOUT ROWID;

-- Other people's posts, and our own replies within a thread.
CREATE TABLE notes (
    key INTEGER PRIMARY KEY AUTOINCREMENT,
    id TEXT NOT NULL UNIQUE,
    actor TEXT REFERENCES actors ON DELETE CASCADE, -- NULL for our own
    in_reply_to TEXT,
    post INTEGER REFERENCES posts ON DELETE SET NULL, -- the post at the root of its thread
    quoted_post INTEGER REFERENCES posts ON DELETE SET NULL,
    visibility TEXT NOT NULL,
    moderation TEXT NOT NULL CHECK (moderation = 'unknown' OR moderation = 'known'
        OR moderation = 'filtered' OR moderation = 'approved' OR moderation = 'hidden'),
    published INTEGER NOT NULL,
    expires INTEGER, -- NULL when it concerns something of ours
    content TEXT NOT NULL, -- JSON
    former_moderation TEXT -- what `undo` gives back to a hidden comment
) STRICT;
CREATE INDEX notes_by_post ON notes (post, published) WHERE post IS NOT NULL;
CREATE INDEX notes_by_quoted_post ON notes (quoted_post) WHERE quoted_post IS NOT NULL;
CREATE INDEX notes_orphaned ON notes (in_reply_to) WHERE post IS NULL;
CREATE INDEX notes_by_actor ON notes (actor);
CREATE INDEX notes_expiring ON notes (expires) WHERE expires IS NOT NULL;

-- The privacy rule: whatever shows, counts or lists notes starts from here.
CREATE VIEW open_notes AS
SELECT notes.*, actors.handle, actors.profile
FROM notes LEFT JOIN actors ON actors.id = notes.actor
WHERE notes.visibility IN ('public', 'unlisted')
    AND (notes.actor IS NULL OR NOT (actors.is_blocked OR actors.is_suspended));

CREATE TABLE reactions (
    key INTEGER PRIMARY KEY,
    post INTEGER NOT NULL REFERENCES posts ON DELETE CASCADE,
    kind TEXT NOT NULL CHECK (kind IN ('like', 'dislike', 'boost')),
    emoji TEXT NOT NULL, -- empty for a plain like
    emoji_url TEXT,
    actor TEXT NOT NULL REFERENCES actors ON DELETE CASCADE,
    activity_id TEXT NOT NULL,
    UNIQUE (post, kind, actor, emoji)
) STRICT;
CREATE INDEX reactions_by_actor ON reactions (actor, activity_id);

CREATE VIEW open_reactions AS
SELECT reactions.*, actors.handle, actors.profile
FROM reactions JOIN actors ON actors.id = reactions.actor
WHERE NOT (actors.is_blocked OR actors.is_suspended);

CREATE TABLE polls (
    post INTEGER PRIMARY KEY REFERENCES posts ON DELETE CASCADE,
    choices TEXT NOT NULL, -- JSON: the options and whether several may be chosen; a change resets the votes
    ends INTEGER,
    is_closed INTEGER NOT NULL DEFAULT 0, -- the final tally has been sent
    tally_due INTEGER -- when to send the votes that came since the last tally
) STRICT;

CREATE TABLE votes (
    post INTEGER NOT NULL REFERENCES polls ON DELETE CASCADE,
    actor TEXT NOT NULL REFERENCES actors ON DELETE CASCADE,
    choice TEXT NOT NULL,
    PRIMARY KEY (post, actor, choice)
) STRICT, WITHOUT ROWID;
CREATE INDEX votes_by_actor ON votes (actor);

-- Our approvals of other people's quotes.
CREATE TABLE quote_stamps (
    uid TEXT PRIMARY KEY,
    post INTEGER NOT NULL REFERENCES posts ON DELETE CASCADE,
    actor TEXT NOT NULL,
    quote_id TEXT NOT NULL,
    is_revoked INTEGER NOT NULL DEFAULT 0,
    UNIQUE (quote_id, post)
) STRICT;

-- What Add and Remove change, in our collections and in other people's.
CREATE TABLE collection_items (
    key INTEGER PRIMARY KEY,
    actor TEXT REFERENCES actors ON DELETE CASCADE, -- NULL for our own
    collection TEXT NOT NULL,
    item TEXT NOT NULL,
    UNIQUE (collection, item)
) STRICT;
CREATE INDEX collection_items_by_actor ON collection_items (actor);

-- What the owner reads in `fedipost inbox`.
CREATE TABLE notices (
    key INTEGER PRIMARY KEY AUTOINCREMENT,
    kind TEXT NOT NULL,
    actor TEXT NOT NULL REFERENCES actors ON DELETE CASCADE,
    note INTEGER REFERENCES notes ON DELETE CASCADE,
    post INTEGER REFERENCES posts ON DELETE SET NULL,
    activity_id TEXT, -- so that an Undo takes the notice back
    text TEXT NOT NULL,
    at INTEGER NOT NULL,
    is_read INTEGER NOT NULL DEFAULT 0
) STRICT;
CREATE INDEX notices_by_actor ON notices (actor);
CREATE INDEX notices_by_note ON notices (note) WHERE note IS NOT NULL;

-- Our activities. The Create of a post from a file has a row only once it is pushed.
CREATE TABLE activities (
    key INTEGER PRIMARY KEY AUTOINCREMENT,
    uid TEXT NOT NULL UNIQUE,
    type TEXT NOT NULL,
    object TEXT,
    post INTEGER REFERENCES posts ON DELETE SET NULL,
    visibility TEXT NOT NULL,
    recipients TEXT NOT NULL, -- JSON: the actors who may fetch it, blind copies included
    in_outbox INTEGER NOT NULL,
    is_undone INTEGER NOT NULL DEFAULT 0,
    signer TEXT NOT NULL CHECK (signer IN ('current', 'previous_key')),
    published INTEGER NOT NULL,
    subject TEXT, -- what it decides; a later activity with the same subject outdates it
    body BLOB NOT NULL -- the bytes that are delivered
) STRICT;
CREATE INDEX activities_in_outbox ON activities (published, key) WHERE in_outbox;
CREATE INDEX activities_by_post ON activities (post) WHERE post IS NOT NULL;
CREATE INDEX activities_by_object ON activities (object);
CREATE INDEX activities_by_subject ON activities (subject) WHERE subject IS NOT NULL;

CREATE TABLE deliveries (
    key INTEGER PRIMARY KEY AUTOINCREMENT,
    activity INTEGER NOT NULL REFERENCES activities ON DELETE CASCADE,
    server TEXT NOT NULL,
    inbox TEXT NOT NULL,
    state TEXT NOT NULL DEFAULT 'pending' CHECK (state = 'pending' OR state = 'delivered' OR state = 'failed'),
    attempts INTEGER NOT NULL DEFAULT 0,
    queued INTEGER NOT NULL,
    last_try INTEGER,
    error TEXT,
    UNIQUE (activity, inbox)
) STRICT;
CREATE INDEX deliveries_pending ON deliveries (server, key) WHERE state = 'pending';
CREATE INDEX deliveries_failed ON deliveries (key) WHERE state = 'failed';

-- The servers that we deliver to. Each takes its deliveries in order, so the backoff is the server's.
CREATE TABLE servers (
    name TEXT PRIMARY KEY, -- host and port
    scheme TEXT NOT NULL DEFAULT 'cavage', -- the signature that it last accepted
    due INTEGER, -- when to try its oldest delivery; NULL when none waits
    not_before INTEGER NOT NULL DEFAULT 0, -- its own Retry-After
    failures INTEGER NOT NULL DEFAULT 0, -- in a row
    failing_since INTEGER,
    is_abandoned INTEGER NOT NULL DEFAULT 0 -- some of its followers are 'unreachable'
) STRICT, WITHOUT ROWID;
CREATE INDEX servers_due ON servers (due) WHERE due IS NOT NULL;

-- Work that needs the network and must outlast a restart.
CREATE TABLE jobs (
    key INTEGER PRIMARY KEY AUTOINCREMENT,
    task TEXT NOT NULL UNIQUE, -- JSON
    server TEXT NOT NULL, -- whom it asks first; empty for the owner's own work
    requests INTEGER NOT NULL DEFAULT 1, -- how often it was asked for while it waited or ran
    attempts INTEGER NOT NULL DEFAULT 0,
    due INTEGER NOT NULL
) STRICT;
CREATE INDEX jobs_due ON jobs (due);
CREATE INDEX jobs_of_owner ON jobs (due) WHERE server = '';

CREATE TABLE tokens (
    name TEXT PRIMARY KEY,
    digest BLOB NOT NULL UNIQUE, -- SHA-256; the token itself is never stored
    created INTEGER NOT NULL,
    last_used INTEGER
) STRICT;

-- One-time links to the admin page, and the sessions that they open.
CREATE TABLE logins (
    key INTEGER PRIMARY KEY AUTOINCREMENT,
    kind TEXT NOT NULL CHECK (kind IN ('link', 'session')),
    digest BLOB NOT NULL UNIQUE,
    label TEXT NOT NULL,
    created INTEGER NOT NULL,
    expires INTEGER NOT NULL
) STRICT;
