"""Our guess of a short table's code page, against charset-normalizer's.

    python -m benchmarks.code_pages

Each table has a few places, named after a country's subdivisions in ISO 3166-2, and is saved in
that country's Windows code page. A guess is right if it gives the same text back.
"""

import random
from collections import Counter

import pycountry
from charset_normalizer import from_bytes

from relocator.files import ReadSummary
from relocator.files.source import sniff_encoding

COUNTRIES = {
    "cp1250": ["CZ", "SK", "PL", "HU", "SI", "HR", "RS"],
    "cp1252": ["FR", "ES", "PT", "DE", "SE", "NO", "FI", "BR", "MX", "IS"],
    "cp1254": ["TR"],
    "cp1257": ["LT", "LV", "EE"],
}
KNOWN_TO_US = ["cp1250", "cp1252"]
TABLES = 20  # for each country and size


def tables(country, page, rows, rng):
    names = sorted(each.name for each in pycountry.subdivisions.get(country_code=country))
    names = [name for name in names if name.encode(page, "replace").decode(page) == name]
    made = 0
    while made < TABLES:
        lines = [
            f"{name};{rng.uniform(40, 60):.5f};{rng.uniform(0, 25):.5f}\r\n"
            for name in rng.choices(names, k=rows)
        ]
        if not (text := "name;lat;lon\r\n" + "".join(lines)).isascii():
            made += 1
            yield text


def theirs(content, pages=None):
    best = from_bytes(content, cp_isolation=pages).best()
    return best.encoding if best else "utf-8"


GUESSERS = {
    "ours": lambda content: sniff_encoding(content, ReadSummary()),
    "charset-normalizer": theirs,
    "the same, told the two pages": lambda content: theirs(content, KNOWN_TO_US),
}


def main():
    print("| Saved as | Rows | Tables |", " | ".join(GUESSERS), "|")
    for pages in (KNOWN_TO_US, ["cp1254", "cp1257"]):
        for rows in (3, 10, 40):
            rng, right, count = random.Random(rows), Counter(), 0
            for page, country in ((p, each) for p in pages for each in COUNTRIES[p]):
                for text in tables(country, page, rows, rng):
                    content, count = text.encode(page), count + 1
                    for name, guess in GUESSERS.items():
                        right[name] += content.decode(guess(content), "replace") == text
            shares = " | ".join(f"{right[name] / count:.0%}" for name in GUESSERS)
            print(f"| {', '.join(pages)} | {rows} | {count} | {shares} |")


if __name__ == "__main__":
    main()
