//! One post's markdown, with no other file in the site.

use super::*;

#[test]
fn headings_get_distinct_ids_and_keep_their_braces() {
    let post = alone("", "## Tea & `you`\n## Tea & `you`\n## Own {#mine}\n## fn main() {}\n");
    let ids: Vec<&str> =
        post.rendered.details.headings.iter().map(|heading| heading.id.as_str()).collect();
    assert_eq!(ids[..3], ["tea--you", "tea--you-1", "mine"]);
    post.assert_has("<h2 id=\"mine\">Own<a class=\"anchor\" href=\"#mine\" aria-label=\"Link to Own\"></a></h2>");
    post.assert_has(">fn main() {}<a");
}

#[test]
fn footnotes_are_numbered_by_use_and_come_last() {
    let post = alone("", "[^a]: First.\n\n[^b]: Second.\n\n[^c]: Unused.\n\nText[^B] more[^a].\n");
    post.assert_has("Text<sup class=\"footnote-ref\"><a href=\"#fn-1\" id=\"fnref-1\">1</a></sup>");
    assert_eq!(
        plain_text(&post.rendered.html),
        "Text1 more2.\nSecond. ↩\u{fe0e}\nFirst. ↩\u{fe0e}"
    );
    assert!(post.warnings()[0].starts_with("content/a.md:5: nothing refers"));
}

#[test]
fn tables_tasks_and_callouts_have_the_themes_shape() {
    let post = alone("", "|a|\n|-|\n|b|\n\n- [x] Buy *tea*\n\n> [!tip]\n> Steep it.\n");
    post.assert_has("<div class=\"table\" tabindex=\"0\"><table>");
    post.assert_has("<input type=\"checkbox\" disabled checked aria-label=\"Buy tea\">");
    post.assert_has("<blockquote class=\"callout callout-tip\">\n<p><strong>Tip</strong><br />");
}

#[test]
fn mentions_and_hashtags_come_from_prose_only() {
    let text = "---\ntags: [Listed]\n---\nHi @ada_l@a.example, (@bob@localhost:3000). #tea #listed #日本語 #cafe\n\n\
        `#code @c@c.example` [#link](https://x.example) https://x.example/#frag https://x.example/@d@d.example me@e.example \
        C#dev #fff #1a2b3c #42 \\#escaped &#35;entity <code>#raw</code> @types@1.2 ![#alt](https://x.example/a)\n\n    #indented\n";
    let post = alone("", text);
    let details = &post.rendered.details;
    assert_eq!(
        details.hashtags.iter().map(|tag| &tag.name).collect::<Vec<_>>(),
        ["tea", "日本語", "cafe"]
    );
    assert_eq!(
        details.mentions.iter().map(ToString::to_string).collect::<Vec<_>>(),
        ["ada_l@a.example", "bob@localhost:3000"]
    );
    post.assert_has("<span class=\"h-card\"><a href=\"https://a.example/@ada_l\" class=\"u-url mention\">@<span>ada_l</span></a></span>,");
    post.assert_has(
        "<a href=\"/tags/tea/\" class=\"mention hashtag\" rel=\"tag\">#<span>tea</span></a>",
    );
}

#[test]
fn a_bare_address_leaves_the_sentences_punctuation_outside() {
    let post = alone("", "(See https://x.example/a_(b)?c=1&d.)");
    post.assert_has(">https://x.example/a_(b)?c=1&amp;d</a>.)");
}

#[test]
fn math_is_typeset_only_when_asked_for() {
    alone("", "$x^2$").assert_has("$x^2$");
    let post =
        alone("math = true", "$x^2$ and \\(y_1\\), \\[1\\], `$z$`\n\n$\\nope$ costs $5 or $6");
    post.assert_has("<msup><mi>x</mi><mn>2</mn></msup>");
    assert!(
        portable_html(&post.rendered.html, "https://blog.example/", EmojiStyle::Image)
            .starts_with("<p>$x^2$ and $y_1$, [1], <code>$z$</code>")
    );
    post.assert_has("costs $5 or $6");
    assert!(
        matches!(&post.warnings()[..], [only] if only.starts_with("content/a.md:3: this formula"))
    );
}

#[test]
fn a_formula_that_nests_without_end_is_a_warning() {
    for tex in [
        "{".repeat(4000) + "&" + &"}".repeat(4000),
        "\\hat".repeat(2000),
        "\\left(".repeat(1300),
        "^".repeat(8000),
        "x".repeat(9000),
    ] {
        assert_eq!(
            alone("math = true", &format!("```math\n{tex}\n```")).warnings().len(),
            1,
            "{}",
            &tex[..9]
        );
    }
}

#[test]
fn an_excerpt_is_the_opening_prose() {
    let long = format!(
        "{} Dr. Who came, e.g. by bus {}",
        "It rained all day.".to_owned() + &" And on.".repeat(40),
        "and ".repeat(60)
    );
    let cases = [
        (
            "![x](https://x.example/a.png)\n\n## Part\n\n> Quote.\n\nOne[^1] `two`.\n\n```\ncode\n```\n\nThree.\n\n[^1]: No.",
            "One two. Three.",
        ),
        ("One.\n\n<!--more-->\n\nTwo.", "One."),
        ("---\ndescription: Mine.\n---\nOne.", "Mine."),
        ("[Home](/) | [Up](/)\n\nRun this:\n\n    code\n\nThen that.", "Run this…"),
        ("- tea\n- milk", "tea; milk"),
        ("Buy:\n\n- tea\n- milk\n\nSoon.", "Buy: tea; milk. Soon."),
        ("<p>Only &lt;HTML&gt;.</p>", "Only <HTML>."),
        (&long, long.split(" Dr.").next().unwrap()),
    ];
    for (text, expected) in cases {
        assert_eq!(alone("", text).rendered.details.excerpt, expected);
    }
}

#[test]
fn shortcodes_expand_everywhere_but_in_code() {
    let text = "{{< figure src=\"https://x.example/a.png\" caption=\"A *cat*\" >}}\n*after*\n\n\
        {% highlight ruby linenos %}\nif {{ x }}\n\n    [[y]]\n{% endhighlight %}\n\n\
        {% raw %}{{< kept >}}{% endraw %} `{{< figure >}} [[a]]` [x]({{ site.baseurl }}/tags/) {{< youtube abc >}}\n\n```\n{{< ref \"x\" >}}\n```\n";
    let post = alone("", text);
    post.assert_has("<figure><img src=\"https://x.example/a.png\" alt=\"A cat\"><figcaption>A <em>cat</em></figcaption></figure>\n<p><em>after</em></p>");
    post.assert_has("<code class=\"language-ruby\"><span class=\"hl-k\">if</span> {{ x }}\n\n    [[y]]\n</code>");
    post.assert_has("{{&lt; kept &gt;}} <code>{{&lt; figure &gt;}} [[a]]</code> <a href=\"/tags/\">x</a> <a href=\"https://www.youtube.com/watch?v=abc\">");
    post.assert_has("<code>{{&lt; ref &quot;x&quot; &gt;}}\n</code>");
    assert_eq!(post.warnings(), [""; 0]);
}

#[test]
fn an_unknown_shortcode_is_a_warning_on_its_own_line() {
    let post = alone(
        "generator = \"hugo\"",
        "---\ntitle: a\n---\n{{< youtube a >}}\n\n{{% note %}}Kept.{{% /note %}}\n\n[x](gone.md)",
    );
    post.assert_has("<p>Kept.</p>");
    assert!(
        matches!(&post.warnings()[..], [first, second] if first.starts_with("content/a.md:6: the shortcode `note`") && second.starts_with("content/a.md:8:"))
    );
}

#[test]
fn a_generators_escapes_come_off_in_code() {
    alone("generator = \"hugo\"", "`{{</* x */>}}`").assert_has("<code>{{&lt; x &gt;}}</code>");
    alone("generator = \"jekyll\"", "```\n{% raw %}\n{{ x }}\n{% endraw %}\n```")
        .assert_has("<code>{{ x }}\n</code>");
    alone("", "`{% raw %}x{% endraw %}`").assert_has("{% raw %}x{% endraw %}");
}

#[test]
fn obsidians_comments_stay_private() {
    let post =
        alone("generator = \"obsidian\"", "One %%secret\n\nmore%% ==two== a == b\nthree ^id");
    assert_eq!(
        post.rendered.html,
        "<p>One  <mark>two</mark> a == b<br />\nthree <span id=\"id\"></span></p>\n"
    );
}

#[test]
fn portable_html_stands_on_its_own() {
    let post = alone("", "## A\n\n[t](/tags/) [h](#a)\n\n```rust\nfn\n```\n\n<script>x</script>");
    let html = portable_html(&post.rendered.html, "https://blog.example/a/", EmojiStyle::Image);
    assert_eq!(
        html,
        "<h2 id=\"a\">A</h2>\n<p><a href=\"https://blog.example/tags/\">t</a> <a href=\"https://blog.example/a/#a\">h</a></p>\n<pre class=\"code\"><code class=\"language-rust\">fn\n</code></pre>\n"
    );
    assert_eq!(leading_blocks(&html, 60), "<h2 id=\"a\">A</h2>");
}

#[test]
fn a_reply_escapes_html_and_links_absolutely() {
    let (html, details) =
        render_text("<b>hi</b> #tea\n[x](javascript:y)", &Settings::example("").url);
    assert!(
        html.starts_with("<p>&lt;b&gt;hi&lt;/b&gt; <a href=\"https://blog.example/tags/tea/\""),
        "{html}"
    );
    assert!(html.ends_with("<br />\n<a href=\"\">x</a></p>"), "{html}");
    assert_eq!(details.hashtags.len(), 1);
}

#[test]
fn formulas_are_found_as_each_generator_wrote_them() {
    let cases = [
        (
            "generator = 'jekyll'\nmath = true",
            r"So $$a_1$$ and \\(b\_1 \\{\\}\\).",
            r"<p>So $a_1$ and $b_1 \{\}$.</p>",
        ),
        ("math = true", "$$\na\n- b\n=\nc\n$$", "<p>$$a - b = c$$</p>"),
        ("generator = 'hugo'", r"{{< katex display >}}\LaTeX{{< /katex >}}", r"<p>$$\LaTeX$$</p>"),
    ];
    for (settings, text, expected) in cases {
        let html = alone(settings, text).rendered.html;
        assert!(html.contains("<math"), "{html}");
        assert_eq!(
            portable_html(&html, "https://blog.example/", EmojiStyle::Image).trim(),
            expected
        );
    }
}

#[test]
fn a_heading_that_repeats_the_title_is_shown_once() {
    let post =
        alone("generator = 'jekyll'", "---\ntitle: It's tea\n---\n{{ page.title }}\n===\nText");
    assert_eq!(post.rendered.html, "<p>Text</p>\n");
}
