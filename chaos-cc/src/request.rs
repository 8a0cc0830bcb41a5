//! Reads a clang command line: what it builds, and whether that is a fuzzer.

use std::ffi::OsString;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Action {
    /// No input file, as in `--version`, or a line that clang will refuse.
    Query,
    /// Stops before a final link: preprocessing, compiling, or `-r`.
    Compile,
    LinkLibrary,
    /// An executable that is not a fuzzer, such as a configure probe.
    LinkProgram,
    /// An executable around `LLVMFuzzerTestOneInput`.
    LinkFuzzer,
    /// An executable whose own `main` runs under the forkserver.
    LinkForkserver,
}

impl Action {
    pub fn links(self) -> bool {
        !matches!(self, Self::Query | Self::Compile)
    }

    pub fn links_the_runtime(self) -> bool {
        matches!(self, Self::LinkFuzzer | Self::LinkForkserver)
    }
}

/// Builds a target for an AFL-style fuzzer in another process.
pub const FORKSERVER_FLAG: &str = "--chaos-forkserver";

const STOPS_BEFORE_LINKING: &[&str] = &[
    "-c",
    "-S",
    "-E",
    "-M",
    "-MM",
    "-r",
    "-fsyntax-only",
    "--analyze",
    "--assemble",
    "--compile",
    "--precompile",
    "--preprocess",
    "-emit-ast",
];

/// Options whose value is the next argument, which is then neither an option nor an input.
const TAKES_A_VALUE: &[&str] = &[
    "-o",
    "-x",
    "-D",
    "-U",
    "-I",
    "-L",
    "-B",
    "-F",
    "-T",
    "-u",
    "-e",
    "-z",
    "-MF",
    "-MT",
    "-MQ",
    "-MJ",
    "-include",
    "-include-pch",
    "-imacros",
    "-isystem",
    "-iquote",
    "-idirafter",
    "-isysroot",
    "-iprefix",
    "-iwithprefix",
    "-target",
    "-gcc-toolchain",
    "-arch",
    "-mllvm",
    "-rpath",
    "-resource-dir",
    "--sysroot",
    "--param",
    "--config",
    "-Xclang",
    "-Xlinker",
    "-Xassembler",
    "-Xpreprocessor",
    "-Xanalyzer",
];

const HEADER_EXTENSIONS: &[&str] = &[".h", ".hh", ".hpp", ".hxx", ".H"];

#[derive(Debug)]
pub struct Request {
    pub action: Action,
    /// The caller's arguments, without the `fuzzer` sanitizers that would bring in libFuzzer.
    pub arguments: Vec<OsString>,
    /// The options among them that take no separate value, and that say nothing of what is built.
    pub options: Vec<String>,
    /// The arguments that select the machine, which the support code needs too.
    pub machine: Vec<OsString>,
    /// False after `-fno-sanitize=fuzzer` or `-fno-sanitize=fuzzer-no-link`.
    pub instrument: bool,
    /// The sanitizers that are on at the end of the line, other than `fuzzer`.
    pub sanitizers: Vec<String>,
    /// Whether [`FORKSERVER_FLAG`] was given.
    pub forkserver: bool,
}

impl Request {
    pub fn parse(arguments: &[OsString]) -> Self {
        let mut reader = Reader::default();
        let mut arguments = arguments.iter();
        while let Some(argument) = arguments.next() {
            let text = argument.to_string_lossy();
            if TAKES_A_VALUE.contains(&&*text) {
                reader.option_with_value(argument, arguments.next());
            } else if let Some(list) = text.strip_prefix("-fsanitize=") {
                reader.sanitizers(list, true);
            } else if let Some(list) = text.strip_prefix("-fno-sanitize=") {
                reader.sanitizers(list, false);
            } else {
                reader.word(argument, &text);
            }
        }
        let action = reader.action();
        if action == Action::LinkLibrary && !reader.sanitizers.is_empty() {
            // A sanitizer's own symbols are only ever defined in the program that loads the library.
            reader.arguments.push("-Wl,--unresolved-symbols=ignore-all".into());
        }
        Self {
            action,
            arguments: reader.arguments,
            options: reader.options,
            machine: reader.machine,
            instrument: !reader.opted_out,
            sanitizers: reader.sanitizers,
            forkserver: reader.forkserver,
        }
    }

    /// Adds the sanitizer of `cargo chaos run --sanitizer`.
    pub fn add_sanitizer(&mut self, name: Option<String>) {
        let Some(name) = name.filter(|name| !name.is_empty()) else { return };
        let flags = [
            &format!("-fsanitize={name}"),
            // A report that the program survives would not be a finding.
            "-fno-sanitize-recover=all",
            // These checks need a C++ library that rustc does not link.
            "-fno-sanitize=vptr,function",
        ];
        self.arguments.splice(0..0, flags.map(OsString::from));
        self.sanitizers.extend(name.split(',').map(str::to_owned));
    }
}

#[derive(Default)]
struct Reader {
    arguments: Vec<OsString>,
    options: Vec<String>,
    machine: Vec<OsString>,
    language_is_header: bool,
    has_header: bool,
    has_linkable_input: bool,
    stops_early: bool,
    shared: bool,
    fuzzer: bool,
    opted_out: bool,
    sanitizers: Vec<String>,
    forkserver: bool,
    lacks_a_value: bool,
}

impl Reader {
    fn option_with_value(&mut self, option: &OsString, value: Option<&OsString>) {
        let pair = || std::iter::once(option).chain(value).cloned();
        self.lacks_a_value = value.is_none();
        match option.to_str() {
            Some("-target" | "--sysroot") => self.machine.extend(pair()),
            Some("-x") => {
                self.language_is_header =
                    value.is_some_and(|name| name.to_string_lossy().ends_with("-header"))
            }
            Some("-Xlinker") => self.has_linkable_input = true,
            _ => {}
        }
        self.arguments.extend(pair());
    }

    fn sanitizers(&mut self, list: &str, enable: bool) {
        let (ours, others): (Vec<_>, Vec<_>) =
            list.split(',').partition(|name| matches!(*name, "fuzzer" | "fuzzer-no-link"));
        if ours.contains(&"fuzzer") || (!enable && others.contains(&"all")) {
            self.fuzzer = enable;
        }
        if !ours.is_empty() {
            self.opted_out = !enable && !self.fuzzer;
        }
        if !others.is_empty() {
            if enable {
                self.sanitizers.extend(others.iter().map(|&name| name.to_owned()));
            } else {
                self.sanitizers.retain(|name| !others.contains(&&**name) && !others.contains(&"all"));
            }
            let option = if enable { "-fsanitize" } else { "-fno-sanitize" };
            self.arguments.push(format!("{option}={}", others.join(",")).into());
        }
    }

    fn word(&mut self, argument: &OsString, text: &str) {
        let starts_with = |prefixes: &[&str]| prefixes.iter().any(|prefix| text.starts_with(prefix));
        match text {
            FORKSERVER_FLAG => return self.forkserver = true,
            // OSS-Fuzz's older name for the engine.
            "-lFuzzingEngine" => return self.fuzzer = true,
            "-shared" | "--shared" => self.shared = true,
            _ if STOPS_BEFORE_LINKING.contains(&text) => self.stops_early = true,
            _ if starts_with(&["--target=", "--sysroot=", "-m32", "-m64", "-mx32"]) => {
                self.machine.push(argument.clone())
            }
            _ if starts_with(&["-x"]) => self.language_is_header = text.ends_with("-header"),
            _ if starts_with(&["-l", "-Wl,"]) => self.has_linkable_input = true,
            _ if text == "-" || !text.starts_with('-') => self.input(text),
            _ => self.options.push(text.to_owned()),
        }
        self.arguments.push(argument.clone());
    }

    fn input(&mut self, name: &str) {
        if self.language_is_header || HEADER_EXTENSIONS.iter().any(|extension| name.ends_with(extension)) {
            self.has_header = true;
        } else {
            self.has_linkable_input = true;
        }
    }

    fn action(&self) -> Action {
        match self {
            Self { has_linkable_input: false, has_header: false, .. } | Self { lacks_a_value: true, .. } => {
                Action::Query
            }
            Self { has_linkable_input: false, .. } | Self { stops_early: true, .. } => Action::Compile,
            Self { shared: true, .. } => Action::LinkLibrary,
            Self { fuzzer: true, .. } => Action::LinkFuzzer,
            Self { forkserver: true, .. } => Action::LinkForkserver,
            _ => Action::LinkProgram,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn parse(line: &str) -> Request {
        Request::parse(&line.split(' ').map(OsString::from).collect::<Vec<_>>())
    }

    #[test]
    fn only_a_final_link_with_the_fuzzer_sanitizer_is_a_fuzzer() {
        for (line, action) in [
            ("--version", Action::Query),
            ("-v -target x86_64-linux-gnu", Action::Query),
            ("-fsanitize=fuzzer -c a.c", Action::Compile),
            ("-fsanitize=fuzzer -E -", Action::Compile),
            ("-fsanitize=fuzzer -r a.o b.o", Action::Compile),
            ("-x c++-header all -o all.pch", Action::Compile),
            ("all.h -o all.pch", Action::Compile),
            ("-fsanitize=fuzzer -shared a.o", Action::LinkLibrary),
            ("-MD -MF a.d a.c", Action::LinkProgram),
            ("-fsanitize=fuzzer-no-link a.c", Action::LinkProgram),
            ("-fsanitize=fuzzer -fno-sanitize=fuzzer a.c", Action::LinkProgram),
            ("-fsanitize=fuzzer -fno-sanitize=all a.c", Action::LinkProgram),
            ("a.c -o", Action::Query),
            ("--chaos-forkserver a.c", Action::LinkForkserver),
            ("--chaos-forkserver -fsanitize=fuzzer a.c", Action::LinkFuzzer),
            ("-v -fsanitize=fuzzer a.c", Action::LinkFuzzer),
            ("-fsanitize=fuzzer -fsanitize=fuzzer-no-link a.o", Action::LinkFuzzer),
            ("-fsanitize=address,fuzzer,undefined -Xlinker -E -lharness", Action::LinkFuzzer),
        ] {
            assert_eq!(parse(line).action, action, "{line}");
        }
    }

    #[test]
    fn other_sanitizers_keep_their_place() {
        let request = parse("-fsanitize=undefined,fuzzer,address -fno-sanitize=shift -fsanitize=fuzzer a.c");
        assert_eq!(request.arguments, ["-fsanitize=undefined,address", "-fno-sanitize=shift", "a.c"]);
        assert_eq!(request.sanitizers, ["undefined", "address"]);
    }

    #[test]
    fn a_file_can_opt_out_of_instrumentation() {
        assert!(parse("-c a.c").instrument);
        assert!(!parse("-fsanitize=fuzzer-no-link -fno-sanitize=fuzzer-no-link -c a.c").instrument);
    }
}
