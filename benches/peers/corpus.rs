//! Posts of 5 KB with what real ones have: headings, emphasis, links, a list, a quote and a block of code.

use std::fmt::Write;

const POST_BYTES: usize = 5000;
const TAGS: u64 = 100;
const SYLLABLES: [&str; 32] = [
    "an", "be", "cor", "da", "el", "fin", "gra", "ho", "is", "jun", "ka", "lo", "men", "no", "or",
    "pre", "qui", "ra", "st", "the", "un", "ver", "wa", "ex", "ly", "zo", "ing", "ed", "tion",
    "ter", "al", "con",
];

/// Seeded, so that every run and both generators get the same text, and no two posts the same.
struct Prose(u64);

impl Prose {
    fn below(&mut self, bound: u64) -> u64 {
        self.0 =
            self.0.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        (self.0 >> 33) % bound
    }

    fn word(&mut self) -> String {
        (0..=self.below(3)).map(|_| SYLLABLES[self.below(32) as usize]).collect()
    }

    fn words(&mut self, count: usize) -> String {
        (0..count).map(|_| self.word()).collect::<Vec<_>>().join(" ")
    }

    fn paragraph(&mut self) -> String {
        let [a, b, c, d] = [18, 22, 14, 12].map(|count| self.words(count));
        let [stress, code, link] = [2, 1, 1].map(|count| self.words(count));
        format!(
            "The {a} *{stress}*. A {b} `{code}`, {c} [{link}](https://example.com/{link}). It {d}.\n\n"
        )
    }

    fn code(&mut self) -> String {
        let ([name, items, item, label], limit) = ([(); 4].map(|()| self.word()), self.below(1000));
        format!(
            "```rust\n// {}\nfn {name}({items}: &[u32]) -> Option<u32> {{\n    for {item} in {items} {{\n        \
            if *{item} > {limit} {{\n            println!(\"{label}: {{}}\", {item});\n            \
            return Some({item} + 1);\n        }}\n    }}\n    None\n}}\n```\n\n",
            self.words(6)
        )
    }
}

pub fn post(number: usize) -> String {
    let mut prose = Prose(number as u64);
    let date =
        jiff::Timestamp::UNIX_EPOCH + jiff::SignedDuration::from_hours(300_000 + number as i64);
    let (title, tags) = (prose.words(5), [(); 2].map(|()| prose.below(TAGS)));
    let mut text = format!(
        "---\ntitle: Post {number} {title}\ndate: {date}\ntags: [tag{}, tag{}]\n---\n",
        tags[0], tags[1]
    );
    text += &(prose.paragraph() + &prose.code());
    let _ = write!(
        text,
        "- {}\n- {}\n- {}\n\n> {}\n\n",
        prose.words(8),
        prose.words(8),
        prose.words(8),
        prose.words(20)
    );
    while text.len() < POST_BYTES - 500 {
        let _ = write!(text, "## {}\n\n{}{}", prose.words(4), prose.paragraph(), prose.paragraph());
    }
    text
}
