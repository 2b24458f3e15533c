//! Writes the XML of feeds and sitemaps. Whatever text goes in, the document stays well-formed.

use quick_xml::escape::escape;

type Attributes<'a> = &'a [(&'a str, &'a str)];

pub(super) struct Xml(String);

impl Xml {
    pub fn document(root: &str, attributes: Attributes, content: impl FnOnce(&mut Self)) -> String {
        let mut xml = Self("<?xml version=\"1.0\" encoding=\"utf-8\"?>\n".into());
        xml.parent(root, attributes, content);
        xml.0
    }

    pub fn parent(&mut self, name: &str, attributes: Attributes, content: impl FnOnce(&mut Self)) {
        self.start(name, attributes, ">\n");
        content(self);
        self.0.extend(["</", name, ">\n"]);
    }

    pub fn text(&mut self, name: &str, attributes: Attributes, text: &str) {
        self.start(name, attributes, ">");
        self.push_escaped(text);
        self.0.extend(["</", name, ">\n"]);
    }

    pub fn empty(&mut self, name: &str, attributes: Attributes) {
        self.start(name, attributes, "/>\n");
    }

    fn start(&mut self, name: &str, attributes: Attributes, end: &str) {
        self.0.extend(["<", name]);
        for (key, value) in attributes {
            self.0.extend([" ", key, "=\""]);
            self.push_escaped(value);
            self.0.push('"');
        }
        self.0.push_str(end);
    }

    /// XML 1.0 has no way to write most control characters, so they are left out.
    fn push_escaped(&mut self, text: &str) {
        let is_forbidden = |c| matches!(c, '\0'..='\x08' | '\x0b' | '\x0c' | '\x0e'..='\x1f' | '\u{fffe}' | '\u{ffff}');
        self.0.extend(text.split(is_forbidden).map(escape));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn markup_is_escaped_and_forbidden_characters_are_dropped() {
        let xml = Xml::document("a", &[("b", "\"")], |xml| xml.text("c", &[], "<\x0c&\u{ffff}"));
        assert!(xml.ends_with("<a b=\"&quot;\">\n<c>&lt;&amp;</c>\n</a>\n"), "{xml}");
    }
}
