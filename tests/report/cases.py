"""Making and reading small reports."""

import base64
import json

import numpy as np
import pandas as pd
from lxml import etree, html

from decoyflow.columnar.writing import write_table
from tests.helpers import decoyflow

HOSTILE = "--></script><img/src=x/onerror=window.hit=1>$\\frac{$&amp\"'蛋白"
SHARED = "PEPTIDEK"


def analysed(frame, folder, *words):
    folder.mkdir(exist_ok=True)
    write_table(folder / "in.tsv", frame)
    decoyflow("fdr", folder / "in.tsv", "--out", folder / "out", *words)
    return folder / "out"


def page(out):
    return html.fromstring((out / "report.html").read_text(encoding="utf-8"))


def text(out, element):
    return " ".join(page(out).get_element_by_id(element).text_content().split())


def figures(out):
    return {path.stem for path in (out / "plots").glob("*.svg")}


def lettering(out, figure):
    """A figure's texts. It must be well-formed XML."""
    tree = etree.parse(out / "plots" / f"{figure}.svg")
    return [element.text for element in tree.iter("{*}text")]


def diagnostics(out):
    (path,) = out.glob("variants/*/diagnostics.json")
    return json.loads(path.read_text(encoding="utf-8"))


def carried(out, table):
    """One of the tables of evidence in the page."""
    columns = {}
    for column in page(out).xpath(f"//data[starts-with(@id, 'data-{table}.')]"):
        kind, stored = column.get("value").removesuffix("Array").lower(), column[0].text or ""
        values = (
            json.loads(stored) if kind == "json" else np.frombuffer(base64.b64decode(stored), kind)
        )
        columns[column.get("id").partition(".")[2]] = values
    for name in [name for name in columns if f"{name}_words" in columns]:
        columns[name] = np.array(columns.pop(f"{name}_words"), object)[columns[name]]
    return pd.DataFrame(columns)
