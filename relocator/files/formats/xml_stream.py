"""XML as a stream, for GPX and KML. Damage costs only the item that it is in."""

import re
from collections.abc import Iterator
from typing import Generic, NoReturn, TypeVar
from xml.parsers import expat

from relocator.base.errors import InputError
from relocator.files.source import MIB, Source

Item = TypeVar("Item")

_MAX_DEPTH = 64
_MAX_DAMAGED_PLACES = 1000
_ROOT = re.compile(r"<(?![?!])(?:[\w.-]+:)?([\w.-]+)")
_COMMENT = re.compile(r"<!--.*?-->", re.DOTALL)
# What programs forget to escape in a name, and what no XML may hold.
_BARE_AMPERSAND = re.compile(r"&(?!#?\w{1,12};)")
_CONTROL = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f]")
_CUT_SHORT = {
    expat.errors.codes[message]
    for message in (expat.errors.XML_ERROR_NO_ELEMENTS, expat.errors.XML_ERROR_UNCLOSED_TOKEN)
}


def root_name(head: str) -> str:
    match = _ROOT.search(_COMMENT.sub("", head))
    return match[1].lower() if match else ""


class Collector(Generic[Item]):
    """Turns elements into `items`. A subclass says how, by lower-case local names."""

    RESUMES_AT: re.Pattern[str]  # the tags from which reading can go on after damage
    MAX_TEXT = 4096

    def __init__(self) -> None:
        self.items: list[Item] = []
        self.path: list[str] = []
        self._text: list[str] = []
        self._text_size = 0
        self._lines_before = 0
        self._parser = self._new_parser()

    def start(self, name: str, attributes: dict[str, str]) -> None:
        raise NotImplementedError

    def end(self, name: str, text: str) -> None:
        raise NotImplementedError

    def damaged(self, line: int, cause: str) -> Item:
        """Forget the item that was being gathered, and give one that stands for it."""
        raise NotImplementedError

    def ancestors(self, tag: str) -> list[str]:
        """The elements that are open around one of the tags in `RESUMES_AT`."""
        raise NotImplementedError

    @property
    def line(self) -> int:
        return self._lines_before + self._parser.CurrentLineNumber

    def read(self, source: Source) -> Iterator[Item]:
        damages, fed, lines_fed, is_lost = 0, 0, 0, False
        for block in _blocks(source):
            while block:
                if is_lost:
                    resume = self.RESUMES_AT.search(block)
                    lines_fed += block.count("\n", 0, resume.start() if resume else len(block))
                    if not resume:
                        break
                    block, is_lost = block[resume.start() :], False
                    fed = self._restart(resume[1].lower(), lines_fed)
                data = block.encode()
                try:
                    self._parser.Parse(data)
                    fed, lines_fed, block = fed + len(data), lines_fed + block.count("\n"), ""
                except expat.ExpatError as error:
                    if (damages := damages + 1) > _MAX_DAMAGED_PLACES or not (self.path or fed):
                        self._give_up_unless_joined(error, damages)
                    if self.path:  # else it is only the start of a file that was joined on
                        self.items.append(self.damaged(self.line, expat.ErrorString(error.code)))
                    good = max(self._parser.ErrorByteIndex - fed, 1)
                    lines_fed += data.count(b"\n", 0, good)
                    block, is_lost = data[good:].decode(errors="ignore"), True
                yield from self.items
                self.items.clear()
        if not is_lost:
            yield from self._finish()

    def _finish(self) -> Iterator[Item]:
        try:
            self._parser.Parse(b"", True)
        except expat.ExpatError as error:
            # A logger that loses power leaves this, and the points before the cut are good.
            cause = "the file is cut short here" if error.code in _CUT_SHORT else str(error)
            self.items.append(self.damaged(self.line, cause))
        yield from self.items

    def _give_up_unless_joined(self, error: expat.ExpatError, damages: int) -> None:
        is_joined = error.code == expat.errors.codes[expat.errors.XML_ERROR_JUNK_AFTER_DOC_ELEMENT]
        if damages > _MAX_DAMAGED_PLACES or not is_joined:
            raise InputError(f"is not well-formed XML ({error})") from None

    def _restart(self, tag: str, lines_before: int) -> int:
        """A new parser, inside the elements around `tag`. Returns the bytes that it has had."""
        self.path, self._lines_before = self.ancestors(tag), lines_before
        opening = "".join(f"<{name}>" for name in self.path).encode()
        self._parser = self._new_parser(opening)
        return len(opening)

    def _new_parser(self, opening: bytes = b"") -> expat.XMLParserType:
        parser = expat.ParserCreate("utf-8")  # the text is decoded already
        parser.Parse(opening)
        parser.buffer_text = True
        parser.StartElementHandler = self._start
        parser.EndElementHandler = self._end
        parser.CharacterDataHandler = self._add_text
        parser.EntityDeclHandler = _refuse_entities
        return parser

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        if len(self.path) > _MAX_DEPTH:
            raise InputError(f"nests its elements deeper than the limit of {_MAX_DEPTH}")
        self.path.append(name := tag.rpartition(":")[2].lower())
        self._text, self._text_size = [], 0
        self.start(name, attributes)

    def _add_text(self, text: str) -> None:
        if self._text_size < self.MAX_TEXT:
            self._text.append(text)
            self._text_size += len(text)

    def _end(self, tag: str) -> None:
        text, self._text = "".join(self._text).strip(), []
        self.end(self.path.pop().lower(), text)


def _blocks(source: Source) -> Iterator[str]:
    """Each ends after a tag, so that none is split."""
    with source.open_text() as text:
        pending = text.read(MIB).lstrip()
        while pending:
            more = text.read(MIB)
            end = (pending.rfind(">") + 1 if more else 0) or len(pending)
            block, pending = _CONTROL.sub("", pending[:end]), pending[end:] + more
            yield block if "<![CDATA[" in block else _BARE_AMPERSAND.sub("&amp;", block)


def _refuse_entities(*declaration: object) -> NoReturn:
    raise InputError("declares XML entities, which are refused; remove its DOCTYPE")
