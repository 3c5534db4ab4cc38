"""Reads a page that host/report/page/page.c wrote, without a browser."""
import json
from html.parser import HTMLParser

import numpy as np

KEPT = ("h1", "h2", "h3", "p", "li", "dt", "dd", "th", "td", "script")


def numbers(values):
    return np.array([np.nan if value is None else value for value in values], dtype=float)


class Plot(dict):
    """A plot's JSON, with its title and the menu option that holds it."""

    def series(self, name=None):
        """x and y of the first series whose name starts with `name`."""
        found = next(each for each in self["series"]
                     if name is None or each.get("name", "").startswith(name))
        y = numbers(found["y"])
        if "x" in found:
            return numbers(found["x"]), y
        return found["first"] + found["step"] * np.arange(len(y)), y

    def heat(self):
        return numbers(self["heat"]["values"]).reshape(self["heat"]["rows"], -1)


class Page(HTMLParser):
    """`tables` are lists of rows by heading; `findings` and `paragraphs` are text."""

    def __init__(self, path):
        super().__init__()
        self.verdict, self.facts, self.plots, self.tables = None, {}, [], []
        self.findings, self.paragraphs, self.headings = [], [], []
        self.text, self.kind, self.option, self.last, self.cells = "", {}, None, {}, []
        self.feed(path.read_text(encoding="utf-8"))

    def plot(self, title):
        """The first whose title starts so."""
        return next(each for each in self.plots if each["title"].startswith(title))

    def table(self, heading):
        """The first that has such a column."""
        return next(each for each in self.tables if each and heading in each[0])

    def handle_starttag(self, tag, attrs):
        self.option = dict(attrs).get("data-option", None if tag == "section" else self.option)
        if tag in KEPT:
            self.text, self.kind = "", dict(attrs)
        elif tag == "table":
            self.tables.append([])
        elif tag == "tr":
            self.cells = []

    def handle_data(self, data):
        self.text += data

    def handle_endtag(self, tag):
        self.last[tag] = self.text
        if tag == "p" and "verdict" in self.kind.get("class", ""):
            self.verdict = self.text
        elif tag in ("p", "li", "h1", "h2"):
            {"p": self.paragraphs, "li": self.findings}.get(tag, self.headings).append(self.text)
        elif tag == "dd":
            self.facts[self.last["dt"]] = self.text
        elif tag in ("th", "td"):
            self.cells.append(self.text)
        elif tag == "thead":
            self.last["columns"] = self.cells
        elif tag == "tr" and self.cells and self.last.pop("td", None) is not None:
            self.tables[-1].append(dict(zip(self.last["columns"], self.cells, strict=True)))
        elif tag == "noscript":
            self.verdict = None
        elif tag == "script" and self.kind.get("type") == "application/json":
            self.plots.append(Plot(json.loads(self.text), title=self.last.pop("h3", ""),
                                   option=self.option))
