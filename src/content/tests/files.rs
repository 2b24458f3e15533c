//! Files as people save and type them.

use super::*;

const CLEAN: &str = "---\ntitle: \"Thé: a start\"\ndate: 2024-03-15\ntags: [tea, \"C#\", \"1.10\"]\n---\nLe thé était très réussi, à côté du café.\n";

fn parse(bytes: impl AsRef<[u8]>) -> Result<Source, Problems> {
    Source::parse("a.md", bytes.as_ref(), &Settings::example(""))
}

#[test]
fn any_way_of_saving_or_typing_gives_the_same_post() {
    let body = CLEAN.rsplit("---\n").next().unwrap();
    let utf_16 = |to_bytes: fn(u16) -> [u8; 2], text: &str| {
        text.encode_utf16().flat_map(to_bytes).collect::<Vec<u8>>()
    };
    let variants: [Vec<u8>; 11] = [
        format!("\u{feff}{CLEAN}").into(),
        CLEAN.replace('\n', "\r\n").into(),
        CLEAN.replace('\n', "\r").into(),
        utf_16(u16::to_le_bytes, &format!("\u{feff}{CLEAN}")),
        utf_16(u16::to_be_bytes, CLEAN),
        encoding_rs::WINDOWS_1252.encode(CLEAN).0.into(),
        format!("\n\n{}", CLEAN.replace("---\n", " ---  \n")).into(),
        format!("---\nTitle: Thé: a start\nDATE: 15 March 2024\nTags: tea, C#, 1.10\n---\n\n{body}\n").into(),
        format!("+++\ntitle = 'Thé: a start'\ndate = 2024-03-15\n[taxonomies]\ntags = ['tea', 'C#', 1.10]\n+++\n{body}").into(),
        format!("{{\n\"title\": \"Thé: a start\", \"date\": \"2024/3/15\", \"tags\": [\"tea\", \"C#\", 1.10]\n}}\n{body}").into(),
        format!("---\ndate: 2024-03-15T00:00:00Z\ntags:\n\t- tea\n\t- C#\n\t- 1.10\n---\n# Thé: a start\n{body}").into(),
    ];
    let clean = parse(CLEAN).unwrap();
    for (index, variant) in variants.iter().enumerate() {
        let source = parse(variant).unwrap();
        assert_eq!(
            (&source.meta, source.fingerprint),
            (&clean.meta, clean.fingerprint),
            "variant {index}"
        );
    }
}

#[test]
fn a_guessed_code_page_is_named() {
    let source = parse(encoding_rs::WINDOWS_1252.encode(CLEAN).0).unwrap();
    assert!(source.warnings[0].message.contains("windows-1252"));
}

#[test]
fn a_stray_byte_in_utf_8_is_an_error_and_no_reason_to_guess() {
    let cases: [&[&[u8]]; 2] =
        [&["Thé\n".as_bytes(), b"it\x92s"], &["\nCafé, thé, crème: it".as_bytes(), b"\x92s"]];
    for parts in cases {
        let problem = decode("a.md", &parts.concat(), &mut Vec::new()).unwrap_err();
        assert!(problem.line == 2 && problem.message.contains("another encoding"), "{problem}");
    }
    let legacy = [
        (encoding_rs::GBK, "冬天的下午，我们在窗边喝了一壶很浓的红茶。"),
        (encoding_rs::SHIFT_JIS, "冬の午後、窓のそばで濃いお茶を飲みました。"),
        (encoding_rs::WINDOWS_1251, "Зимним вечером мы пили крепкий чай у окна."),
    ];
    for (encoding, text) in legacy {
        assert_eq!(decode("a.md", &encoding.encode(text).0, &mut Vec::new()).unwrap(), text);
    }
}

#[test]
fn a_title_keeps_what_yaml_would_drop() {
    for title in [
        "Issue #5 of the zine",
        "*Important*",
        "[WIP] Tea",
        "@home",
        "1984",
        "no",
        "Vec<T> & \"x\"",
        "50% off: yes",
    ] {
        assert_eq!(
            parse(format!("---\ntitle: {title}\n---\n")).unwrap().meta.title.as_deref(),
            Some(title)
        );
    }
}

#[test]
fn bad_front_matter_names_line_cause_and_fix() {
    let cases = [
        ("---\ntitle: a\ndate: 03/05/2024\n---\n", 3, "could be 2024-03-05 or 2024-05-03"),
        ("---\ndate: 2024-02-30\n---\n", 2, "is not a date; write it as"),
        ("---\ndraft: maybe\n---\n", 2, "write true or false"),
        ("---\n\nvisibility: secret\n---\n", 3, "write public, unlisted"),
        ("---\ntitle: a\nTitle: b\n---\n", 3, "already set on line 2"),
        ("---\ntitle: a\n\nText", 1, "never ends"),
        ("+++\ntitle = \"a\"\ndate = \n+++\n", 3, "this is not TOML"),
        ("---\npath: /ap/actor/x\n---\n", 2, "Fedipost itself uses"),
        ("---\nslug: ../x\n---\n", 2, "`..`"),
        ("---\npoll:\n  options: [a, a]\n---\n", 2, "all different"),
    ];
    for (text, line, cause) in cases {
        let problem = parse(text).unwrap_err().0.remove(0);
        assert_eq!((problem.file.as_str(), problem.line), ("content/a.md", line), "{problem}");
        assert!(problem.message.contains(cause), "{problem}");
    }
}

#[test]
fn the_day_in_a_url_is_the_day_as_written() {
    let settings = "timezone = \"Asia/Tokyo\"\npermalink = \"/:year/:month/:day/:slug/\"";
    let site = Site::new(
        settings,
        &[
            ("content/Thé vert.md", "---\ndate: 2024-03-15 23:30 -0800\n---\nx"),
            ("content/2020-01-02-茶.md", "x"),
        ],
    );
    let posts = site.posts();
    assert_eq!(posts["Thé vert.md"].path, "/2024/03/15/thé-vert/");
    assert_eq!(posts["2020-01-02-茶.md"].path, "/2020/01/02/茶/");
    assert_eq!(posts["2020-01-02-茶.md"].meta.date, "2020-01-01T15:00:00Z".parse().ok());
}

#[test]
fn litter_and_dotfiles_are_not_posts() {
    let names = [
        "a.md",
        "a.md~",
        ".a.md.swp",
        "._a.md",
        "#a.md#",
        "~$a.md",
        ".trash/b.md",
        "__MACOSX/a.md",
        "_index.md",
    ];
    let site = Site::new("", &[]);
    names.iter().for_each(|name| site.write(&format!("content/{name}"), "x"));
    assert_eq!(site.posts().keys().collect::<Vec<_>>(), ["a.md"]);
}

#[cfg(unix)]
#[test]
fn a_symbolic_link_out_of_the_site_is_not_followed() {
    let (site, outside) =
        (Site::new("", &[("content/a.md", "[x](x.txt)")]), Site::new("", &[("x.txt", "x")]));
    std::os::unix::fs::symlink(
        outside.folder.path().join("x.txt"),
        site.folder.path().join("content/x.txt"),
    )
    .unwrap();
    assert!(site.post("a.md").served().is_empty());
}

#[test]
fn a_missing_content_folder_is_an_error() {
    assert!(
        Site::new("", &[])
            .try_posts()
            .unwrap_err()
            .to_string()
            .contains("content folder is missing")
    );
}

#[test]
fn only_what_followers_see_is_news() {
    let news =
        |more: &str| parse(format!("---\ntitle: a\n{more}\n---\nx")).unwrap().fingerprint.news;
    assert_eq!(news("slug: b\npinned: true\nweight: 3"), news(""));
    assert_ne!(news("tags: b"), news(""));
    let of_body = |body: &str| parse(body).unwrap().fingerprint;
    let (clean, untidy) = (of_body("thé\nvert\n\nx"), of_body("the\u{301} \nvert  \n\t\nx"));
    assert!(clean.news == untidy.news && clean.all != untidy.all);
    assert_ne!(clean.news, of_body("thé  \nvert\n\nx").news);
}

#[test]
fn a_new_post_reads_back_on_every_kind_of_site() {
    let (title, now) = ("Vec<T> & \"x\": a \\ story", "2026-03-04T05:06:07Z".parse().unwrap());
    for generator in ["hugo", "jekyll", "zola", "obsidian"] {
        let settings =
            Settings::example(&format!("generator = \"{generator}\"\ntimezone = \"America/Lima\""));
        let (name, text) = new_post(title, now, true, Path::new("nowhere"), &settings);
        let meta = Source::parse(&name, text.as_bytes(), &settings).unwrap().meta;
        assert_eq!(
            (meta.title.as_deref(), meta.date, meta.draft, meta.page),
            (Some(title), Some(now), true, false)
        );
    }
}

#[test]
fn every_way_of_holding_a_post_back_is_honoured() {
    for line in [
        "draft: yes",
        "Draft: 'true'",
        "published: false",
        "publish: no",
        "status: draft",
        "private: true",
        "password: tea",
    ] {
        assert!(parse(format!("---\n{line}\n---\nx")).unwrap().meta.draft, "{line}");
    }
}
