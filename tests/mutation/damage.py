"""Seeded damage to a file: to its bytes, or to its cells, keys or members, which goes deeper."""

import datetime
import io
import json
import math
import re
import tomllib
import zipfile

import tomli_w

WORDS = (
    *("", " ", "0", "1", "-1", "2", "0.5", "-0.5", "150", "151", "9999", "1e9", "1e18", "1e308"),
    *("-1e308", "1e-50", "1e-320", "1e999", "nan", "inf", "9" * 30, "9" * 5000, "1,5", "5%", "²"),
    *("٣", "x", "#N/A", "Total", "true", '"', "\0", "0000-01", "1000-01-01", "9999-12-31"),
    *("31.02.2031", "2031-12-31", "ä" * 300),
)
NUMBERS = (0, 1, -1, 10, 150, 10**6, 2**63 - 1, 0.1, -0.1, 1e-50, -1e18)
OTHERS = (
    *(10**400, 1e308, 1e-300, math.nan, math.inf, True, False, "", "x"),
    *("absent.csv", "\0.csv", "~nobody-at-all/a.csv"),
    *("n" * 5000 + ".csv", datetime.date.min, datetime.date.max, datetime.time(12)),
    *([], [0], [1e18], ["x"], [[]], [[1], [1, 2]], [{}], {}, {"x": 1}, {"x": {}}),
    *({"file": 1}, {"frame": []}, {"model": []}, {"table": 1}),
)
VALUES = NUMBERS + OTHERS
_WORD = re.compile(rb"[\w.+-]+")
_NUMBER = re.compile(rb"\d[\d.]*")


def damaged(content, suffix, random):
    """One to three changes, of the kinds that suit a file with this suffix."""
    changes = _BY_SUFFIX.get(suffix, _OF_TEXT)
    if random.random() < 0.15:
        changes = (_bytes,)
    change = random.choice(changes)
    for _ in range(random.choice((1, 1, 2, 3))):
        content = change(content, random) if content else content
    return content


def _bytes(content, random):
    start = random.randrange(len(content))
    stop = random.choice((start + 1, start + 1, start + 4, start + 64, len(content)))
    part = content[start:stop]
    new = (b"", part * 2, bytes(len(part)), b"\xff" * len(part), random.randbytes(len(part)))
    return content[:start] + random.choice(new) + content[stop:]


def _word(content, random):
    words = list(random.choice((_WORD, _NUMBER)).finditer(content))
    if not words:
        return content
    old = random.choice(words)
    new = random.choice(words)[0] if random.random() < 0.2 else random.choice(WORDS).encode()
    return content[: old.start()] + new + content[old.end() :]


def _lines(content, random):
    lines = content.splitlines(keepends=True)
    k = random.randrange(len(lines))
    before, line, after = lines[:k], lines[k : k + 1], lines[k + 1 :]
    ways = (before + after, before + line * 2 + after, before + line, line + after + before)
    return b"".join(random.choice(ways))


def _column(content, random):
    """Drop a column, or fill it with one word."""
    rows = [line.split(b",") for line in content.split(b"\n")]
    j, new = random.randrange(len(rows[0])), random.choice(WORDS).encode()
    drop = random.random() < 0.2
    for row in rows if drop else rows[1:-1]:
        row[j : j + 1] = [] if drop else [new]
    return b"\n".join(map(b",".join, rows))


def _member(content, random):
    """Damage within a sound archive, such as a workbook. Sheets get most of it."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    weights = [10 if re.search(r"sheet\d|content\.xml", name) else 1 for name in members]
    for name in random.choices(list(members), weights) if members else ():
        if not members[name] or random.random() < 0.05:
            del members[name]
        else:
            members[name] = random.choice((_word, _word, _word, _bytes))(members[name], random)
    return packed(members)


def packed(members):
    with zipfile.ZipFile(stream := io.BytesIO(), "w") as archive:
        for name, content in members.items():
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    return stream.getvalue()


def _toml_key(content, random):
    return tomli_w.dumps(_changed(tomllib.loads(content.decode()), random)).encode()


def _json_key(content, random):
    return json.dumps(_changed(json.loads(content), random), default=str).encode()


def _changed(data, random):
    if places := list(_places(data)):
        holder, key = random.choice(places)
        if random.random() < 0.2:
            del holder[key]
        else:
            holder[key] = random.choice(random.choice((NUMBERS, VALUES)))
    return data


def _places(data):
    if isinstance(data, dict | list):
        for key in data if isinstance(data, dict) else range(len(data)):
            yield data, key
            yield from _places(data[key])


_OF_TEXT = (_word, _word, _word, _lines)
_BY_SUFFIX = {
    ".csv": (*_OF_TEXT, _column, _column),
    ".toml": (_word, _lines, _toml_key, _toml_key),
    ".json": (_word, _json_key, _json_key),
    **dict.fromkeys((".xlsx", ".ods", ".zip"), (_member,)),
    **dict.fromkeys((".nc", ".gz", ".xz", ".bz2", ".xls", ".npz"), (_bytes,)),
}
