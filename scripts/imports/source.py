"""Reads a Rust crate into a tree of modules, with the paths that each one names."""

import re
from dataclasses import dataclass, field
from pathlib import Path

Segments = tuple[str, ...]

TOKEN = re.compile(
    r"""
      (?P<comment>//[^\n]*)
    | (?P<block>/\*)
    | [bc]?r(?P<hashes>\#*)".*?"(?P=hashes)
    | [bc]?"(?:\\.|[^"\\])*"
    | b?'(?:\\.[^']*|[^'\\])'
    | (?:r\#|')?\w+
    | ::
    | \S
    """,
    re.VERBOSE | re.DOTALL,
)
COMMENT_MARK = re.compile(r"/\*|\*/")
DEFINING = {"const", "enum", "fn", "static", "struct", "trait", "type", "union"}


@dataclass(frozen=True)
class Token:
    text: str
    line: int


@dataclass(frozen=True)
class Mention:
    """A path as it is written, and where."""

    segments: Segments
    place: str


@dataclass(eq=False)
class Module:
    name: str
    parent: "Module | None"
    children: dict[str, "Module"] = field(default_factory=dict)
    defined: set[str] = field(default_factory=set)
    imports: dict[str, list[Segments]] = field(default_factory=dict)
    globs: list[Segments] = field(default_factory=list)
    mentions: list[Mention] = field(default_factory=list)
    # The symbols that it leaves to the linker to find, with their places, and those that it offers.
    needs: dict[str, str] = field(default_factory=dict)
    offers: set[str] = field(default_factory=set)

    def lineage(self) -> list["Module"]:
        """From the crate's root down to this module."""
        return [*self.parent.lineage(), self] if self.parent else [self]

    def descendants(self) -> list["Module"]:
        """This module and all below it."""
        return [self, *(below for child in self.children.values() for below in child.descendants())]

    def __str__(self) -> str:
        return "::".join(module.name for module in self.lineage())


def tokens_of(text: str) -> list[Token]:
    tokens: list[Token] = []
    at = counted = 0
    line = 1
    while found := TOKEN.search(text, at):
        at = found.end()
        depth = 1 if found["block"] else 0
        while depth and (mark := COMMENT_MARK.search(text, at)):
            depth += 1 if mark[0] == "/*" else -1
            at = mark.end()
        if not found["comment"] and not found["block"]:
            line += text.count("\n", counted, found.start())
            counted = found.start()
            tokens.append(Token(found[0].removeprefix("r#"), line))
    return tokens


class Reader:
    """Goes once through the tokens of one file."""

    def __init__(self, file: Path) -> None:
        self.file = file
        self.tokens = tokens_of(file.read_text(encoding="utf-8"))
        self.at = 0

    def peek(self, ahead: int = 0) -> str:
        index = self.at + ahead
        return self.tokens[index].text if 0 <= index < len(self.tokens) else ""

    def take(self) -> str:
        self.at += 1
        return self.peek(-1)

    def place(self) -> str:
        return f"{self.file}:{self.tokens[self.at - 1].line}"

    def body(self, module: Module, folder: Path) -> None:
        """Reads up to the brace that closes `module`, whose children's files are in `folder`."""
        depth = 0
        foreign = False
        attributes: list[str] = []
        while depth >= 0 and (word := self.take()):
            named = self.peek().isidentifier()
            if word == "#" and self.peek() == "[":
                attributes += self.attribute()
            elif word == "use" and self.peek() != "<":
                self.use_tree(module, ())
            elif word == "mod" and named and self.peek(1) in (";", "{"):
                self.child(module, folder, attributes)
                attributes = []
            elif word == "extern" and self.peek(1) == "{":
                foreign = True
            elif word == "macro_rules" and "macro_export" in attributes:
                path = ("crate", *(above.name for above in module.lineage()[1:]), self.peek(1))
                module.defined.add(self.peek(1))
                module.lineage()[0].imports.setdefault(self.peek(1), []).append(path)
            elif word in DEFINING and named and self.peek() not in ("mut", "fn", "unsafe", "extern"):
                self.define(module, depth, foreign, attributes)
            elif word == "static" and self.peek() == "mut":
                self.take()
                self.define(module, depth, foreign, attributes)
            elif word in ("{", "}", ";"):
                depth += (word == "{") - (word == "}")
                foreign = foreign and word != "}"
                attributes = []
            elif word.isidentifier() and self.peek(-2) not in ("::", "."):
                self.path(module, word)

    def attribute(self) -> list[str]:
        """The words of an attribute. They stay to be read, since they may hold paths."""
        end = 0
        while self.peek(end) not in ("]", ""):
            end += 1
        return [self.peek(ahead) for ahead in range(end)]

    def define(self, module: Module, depth: int, foreign: bool, attributes: list[str]) -> None:
        name = self.take()
        if depth == 0 or foreign:
            module.defined.add(name)
        if foreign:
            module.needs[value_of("link_name", attributes) or name] = self.place()
        elif "no_mangle" in attributes or "export_name" in attributes:
            module.offers.add(value_of("export_name", attributes) or name)

    def child(self, module: Module, folder: Path, attributes: list[str]) -> None:
        name = self.take()
        child = module.children.setdefault(name, Module(name, module))
        if self.take() == "{":
            self.body(child, folder / name)
        elif path := value_of("path", attributes):
            read_file(child, self.file.parent / path, (self.file.parent / path).parent)
        elif file := next(filter(Path.exists, (folder / f"{name}.rs", folder / name / "mod.rs")), None):
            read_file(child, file, folder / name)
        else:
            raise FileNotFoundError(f"{self.place()}: there is no file for `mod {name};`")

    def path(self, module: Module, first: str) -> None:
        segments = [first]
        while self.peek() == "::" and self.peek(1).isidentifier():
            self.take()
            segments.append(self.take())
        # A lone word can only come from elsewhere through a glob, and only types and calls are told from locals.
        if len(segments) > 1 or first[0].isupper() or self.peek() in ("(", "!"):
            module.mentions.append(Mention(tuple(segments), self.place()))

    def use_tree(self, module: Module, prefix: Segments) -> None:
        while self.peek() in ("::", "$") or (self.peek().isidentifier() and self.peek() != "as"):
            if (word := self.take()) != "$" and (word != "::" or not prefix):
                prefix += (word,)
        if self.peek() == "{":
            while self.take() in ("{", ",") and self.peek() != "}":
                self.use_tree(module, prefix)
            if self.peek(-1) != "}":
                self.take()
            return
        if len(prefix) > 1 and prefix[-1] == "self":
            prefix = prefix[:-1]
        if not prefix:
            return
        module.mentions.append(Mention(prefix, self.place()))
        if self.peek() == "*":
            self.take()
            module.globs.append(prefix)
            return
        name = prefix[-1]
        if self.peek() == "as":
            self.take()
            name = self.take()
        module.imports.setdefault(name, []).append(prefix)


def value_of(key: str, attributes: list[str]) -> str | None:
    """The text of `key = "text"`."""
    triples = zip(attributes, attributes[1:], attributes[2:])
    return next((value.strip('"') for name, sign, value in triples if (name, sign) == (key, "=")), None)


def read_file(module: Module, file: Path, folder: Path) -> None:
    Reader(file).body(module, folder)


def read_crate(name: str, file: Path) -> Module:
    root = Module(name, None)
    read_file(root, file, file.parent)
    return root
