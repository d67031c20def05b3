"""A report, read back as its users' programs read it."""

import base64
import math
import re
from html import unescape
from html.parser import HTMLParser
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import openpyxl

import alm


class Page(HTMLParser):
    def __init__(self, file):
        super().__init__()
        self.tags, self.addresses, self.words = set(), [], []
        self.source = Path(file).read_text(encoding="utf-8")
        self.feed(self.source)
        self.text = " ".join(" ".join(self.words).split())

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.addresses += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.words.append(data)

    @property
    def findings(self):
        """Those at the top of the page, each as its level and its text."""
        top = self.source.partition("</ul>")[0]
        items = re.findall(r"<li class=.*?</li>", top, re.DOTALL)
        return [" ".join(unescape(re.sub("<.*?>", " ", item)).split()) for item in items]

    @property
    def tiles(self):
        """By label: the level, and the text below the label."""
        found = re.findall(
            r'<div class="(\w+)">\s*<dt>(.*?)</dt>(.*?)</dd>', self.source, re.DOTALL
        )
        return {
            unescape(label): (level, " ".join(unescape(re.sub("<.*?>", " ", text)).split()))
            for level, label, text in found
        }

    @property
    def charts(self):
        """The text in each."""
        images = (a.partition(",")[2] for a in self.addresses if a.startswith("data:"))
        return [" ".join(ElementTree.fromstring(base64.b64decode(i)).itertext()) for i in images]


class Written:
    def __init__(self, folder, **options):
        self.folder = folder
        html, xlsx = alm.write_report(folder, **options)
        self.page, self.book = Page(html), openpyxl.load_workbook(xlsx)

    def rows(self, sheet, key=0):
        """By the text in one column: the values to its right, with NaN for a blank."""
        return {
            row[key]: [math.nan if value is None else value for value in row[key + 1 :]]
            for row in self.book[sheet].iter_rows(values_only=True)
        }

    def template(self, name):
        rows = self.rows(name, key=1)
        return {code: np.array(rows[code], float) for code in rows if code not in (None, "Row")}


def reported(folder, source, *, options=None, **run):
    alm.project(source, out=folder, **run)
    return Written(folder, **options or {})
