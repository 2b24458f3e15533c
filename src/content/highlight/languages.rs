//! The languages that the fast lexer knows.

use std::collections::HashMap;
use std::sync::LazyLock;

use super::lexer::Trait::*;
use super::lexer::{Lexer, Syntax};

const SLASHES: Syntax = Syntax {
    names: "",
    line_comments: &["//"],
    block_comment: Some(("/*", "*/")),
    quotes: &["\"\"\"", "\"", "'"],
    keywords: "",
    types: "",
    builtins: "",
    traits: &[CapitalTypes, Annotations],
};

const HASHES: Syntax = Syntax {
    line_comments: &["#"],
    block_comment: None,
    quotes: &["\"\"\"", "'''", "\"", "'"],
    ..SLASHES
};

const SYNTAXES: [Syntax; 20] = [
    Syntax {
        names: "rust rs",
        quotes: &["\""],
        keywords: "as async await break const continue crate dyn else enum extern fn for if impl in let loop \
            match mod move mut pub ref return self static struct super trait type union unsafe use where while",
        types: "bool char str u8 u16 u32 u64 u128 usize i8 i16 i32 i64 i128 isize f32 f64",
        traits: &[CapitalTypes, Rust, LongStrings],
        ..SLASHES
    },
    Syntax {
        names: "c h cpp c++ cc cxx hpp",
        keywords: "alignas auto break case catch class concept const consteval constexpr continue decltype default \
            delete do else enum explicit extern for friend goto if inline mutable namespace new noexcept operator \
            override private protected public register requires return sizeof static struct switch template this \
            throw try typedef typename union using virtual volatile while",
        types: "bool char double float int long short signed unsigned void size_t ssize_t uintptr_t \
            int8_t int16_t int32_t int64_t uint8_t uint16_t uint32_t uint64_t",
        traits: &[CapitalTypes, Preprocessor],
        ..SLASHES
    },
    Syntax {
        names: "go golang",
        quotes: &["\"", "'", "`"],
        keywords: "break case chan const continue default defer else fallthrough for func go goto if import \
            interface map package range return select struct switch type var",
        types: "any bool byte error float32 float64 int int8 int16 int32 int64 rune string uint uint8 uint16 uint32 uint64",
        traits: &[],
        ..SLASHES
    },
    Syntax {
        names: "javascript js mjs cjs jsx typescript ts tsx",
        quotes: &["\"", "'", "`"],
        keywords: "abstract as async await break case catch class const continue debugger declare default delete do \
            else enum export extends finally for from function if implements import in instanceof interface keyof \
            let new of private protected public readonly return static super switch this throw try type typeof \
            var void while yield",
        types: "any bigint boolean never number string unknown",
        ..SLASHES
    },
    Syntax {
        names: "java groovy",
        keywords: "abstract assert break case catch class continue def default do else enum extends final finally for if \
            implements import instanceof interface new package private protected public record return static super \
            switch synchronized this throw throws try var volatile while",
        types: "boolean byte char double float int long short void",
        ..SLASHES
    },
    Syntax {
        names: "kotlin kt",
        keywords: "abstract as break by catch class companion const continue data do else enum finally for fun if \
            import in inline interface internal is lateinit object open override package private protected return \
            sealed super suspend this throw try typealias val var when while",
        ..SLASHES
    },
    Syntax {
        names: "csharp cs c#",
        keywords: "abstract as async await base break case catch class const continue default delegate do else enum \
            event finally for foreach get if in interface internal is lock namespace new out override partial \
            private protected public readonly record ref return sealed set static struct switch this throw try \
            typeof using var virtual where while yield",
        types: "bool byte char decimal double float int long object short string uint ulong void",
        traits: &[Preprocessor],
        ..SLASHES
    },
    Syntax {
        names: "swift",
        keywords: "actor any as async await break case catch class continue default defer do else enum extension for \
            func guard if import in init inout is let mutating override private protocol public return self some \
            static struct super switch throw throws try typealias var weak where while",
        ..SLASHES
    },
    Syntax {
        names: "php",
        line_comments: &["//", "#"],
        keywords: "abstract as break case catch class const continue default do echo else elseif extends final \
            finally fn for foreach function if implements include interface match namespace new private protected \
            public require return static switch throw trait try use while yield",
        types: "array bool float int mixed string void",
        traits: &[CapitalTypes, Variables],
        ..SLASHES
    },
    Syntax {
        names: "python py python3",
        keywords: "and as assert async await break class continue def del elif else except finally for from global \
            if import in is lambda nonlocal not or pass raise return self try while with yield",
        types: "bool bytes dict float int list set str tuple",
        ..HASHES
    },
    Syntax {
        names: "ruby rb",
        keywords: "alias and begin break case class def do else elsif end ensure for if in module next not or \
            redo rescue retry return self super then unless until when while yield",
        builtins: "attr_accessor attr_reader extend include private puts raise require",
        ..HASHES
    },
    Syntax {
        names: "sh bash shell zsh ksh",
        quotes: &["\"", "'"],
        keywords: "case do done elif else esac export fi for function if in local return then until while",
        builtins: "alias cd echo eval exec exit printf read set source sudo trap unset",
        traits: &[BareText, Variables, LongStrings],
        ..HASHES
    },
    Syntax {
        names: "dockerfile docker containerfile",
        keywords: "ADD ARG AS CMD COPY ENTRYPOINT ENV EXPOSE FROM HEALTHCHECK LABEL RUN SHELL USER VOLUME WORKDIR",
        traits: &[BareText, Variables],
        ..HASHES
    },
    Syntax {
        names: "sql sqlite mysql postgresql postgres psql",
        line_comments: &["--"],
        keywords: "add all alter and as asc begin between by case check column commit constraint create default \
            delete desc distinct drop else end exists explain foreign from group having if in index inner insert \
            into is join key left like limit not null offset on or order outer over partition primary references \
            returning right rollback select set table then trigger union unique update using values view when where with",
        types: "bigint blob boolean char date decimal int integer json numeric real serial text timestamp varchar",
        traits: &[IgnoresCase],
        ..SLASHES
    },
    Syntax {
        names: "lua",
        line_comments: &["--"],
        block_comment: Some(("--[[", "]]")),
        keywords: "and break do else elseif end for function goto if in local not or repeat return then until while",
        traits: &[],
        ..SLASHES
    },
    Syntax {
        names: "css",
        line_comments: &[],
        traits: &[BareText, Annotations, Keys(b':')],
        ..SLASHES
    },
    Syntax {
        names: "scss less",
        traits: &[BareText, Annotations, Variables, Keys(b':')],
        ..SLASHES
    },
    Syntax { names: "json jsonc json5 jsonld", traits: &[Keys(b':')], ..SLASHES },
    Syntax { names: "yaml yml", quotes: &["\"", "'"], traits: &[BareText, Keys(b':')], ..HASHES },
    Syntax {
        names: "toml ini cfg",
        line_comments: &["#", ";"],
        traits: &[BareText, Headers, Keys(b'=')],
        ..HASHES
    },
];

/// `name` is in lower case.
pub fn named(name: &str) -> Option<&'static Lexer> {
    static LEXERS: LazyLock<[Lexer; SYNTAXES.len()]> = LazyLock::new(|| SYNTAXES.map(Lexer::new));
    static BY_NAME: LazyLock<HashMap<&str, &Lexer>> = LazyLock::new(|| {
        let pairs = SYNTAXES.iter().zip(LEXERS.iter());
        pairs
            .flat_map(|(syntax, lexer)| syntax.names.split(' ').map(move |name| (name, lexer)))
            .collect()
    });
    BY_NAME.get(name).copied()
}
