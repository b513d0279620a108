"""Runs of track points that differ only in their values, as a logger writes nearly all.

A regular expression reads such a run many times faster than an XML parser's callbacks.
"""

import re
from collections.abc import Sequence
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

_POINT = re.compile(r"\s*<trkpt\s[^<>]*+>(?:[^<]*+<(?!/?trkpt)){0,200}+[^<]*+</trkpt>")
_VALUE = re.compile(r'(?<==")[^"<&\n]*(?=")|(?<=>)[^<&\n]*[^<&\s][^<&\n]*(?=</)')
_ATTRIBUTE = re.compile(r'\s(lat|lon)="$')
_ELEMENT = re.compile(r"</(?:[\w.-]+:)?([\w.-]+)")
_TAG = re.compile(r"<(/?)([\w.:-]+)[^<>]*?(/?)>")


class Template(NamedTuple):
    names: list[str]  # of its values, as attributes or local elements; "" for one of no use
    point: re.Pattern[str]
    run: re.Pattern[str]
    lines_before: int
    lines: int


class Run(NamedTuple):
    template: Template
    text: str

    @property
    def size(self) -> int:
        return self.text.count("</trkpt>")

    def columns(self) -> list[Sequence[str]]:
        return list(zip(*self.template.point.findall(self.text), strict=True))


def run_at(text: str, start: int) -> Run | None:
    """The points from `start` that are like the first."""
    if not (first := _POINT.match(text, start)):
        return None
    template = _template(tuple(_VALUE.split(first[0])))
    run = template and template.run.match(text, start)
    return Run(template, run[0]) if template and run else None


@lru_cache(maxsize=256)
def _template(between: tuple[str, ...]) -> Template | None:
    """`between` is a point's text around its values."""
    skeleton, names = "".join(between), []
    for before, after in pairwise(between):
        match = _ELEMENT.match(after) or (_ATTRIBUTE.search(before) if len(names) < 2 else None)
        names.append(match[1].lower() if match else "")
    if {*names[:2]} != {"lat", "lon"} or not _is_balanced(skeleton):
        return None
    literals = list(map(re.escape, between))
    values = [r'[^"<&\n]*+' if part.endswith('"') else r"[^<&\n]*+" for part in between[:-1]]
    pairs = list(zip(literals, values, strict=False))
    point = "".join(f"{literal}({value})" for literal, value in pairs) + literals[-1]
    bare = "".join(literal + value for literal, value in pairs) + literals[-1]
    lines_before = skeleton[: skeleton.index("<")].count("\n")
    run = re.compile(f"(?:{bare})++")
    return Template(names, re.compile(point), run, lines_before, skeleton.count("\n"))


def _is_balanced(skeleton: str) -> bool:
    """False too if anything but tags and spaces is left, such as a comment or an entity."""
    open_tags: list[str] = []
    for closes, name, is_empty in _TAG.findall(skeleton):
        if closes and open_tags[-1:] != [name]:
            return False
        open_tags = open_tags[:-1] if closes else open_tags if is_empty else [*open_tags, name]
    return not open_tags and not _TAG.sub("", skeleton).strip()
