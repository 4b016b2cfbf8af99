"""Ways to damage a file. Most keep its syntax, so that the damage gets past the first check."""

import gzip
import io
import json
import re

import pyarrow as pa
import pyarrow.parquet as pq

WORDS = [
    *["", " ", "0", "-1", "1", "2", "0.5", "-0.0", "70000", "4294967296", "9" * 25, "9" * 5000],
    *["1e308", "-1e308", "1e999", "1e-320", "nan", "inf", "-inf", "1,5", "1.2.3", "0x1F", "²", "٣"],
    *["x", "true", "null", "NA", "-", "+", ".", ",", ";", ":", "=", "|", "_", "*", "#", "%", "%s"],
    *["(", ")", "[", "]", "[]", "()", "{", "{0}", "\\", "'", "/", "..", "~nobody-here/a", "é", "ß"],
    *["K..A", "M[+]", "[Acetyl]-", "n[43]", "X", "DECOY_", "1-2", "2+", "a b", "scan=", "A" * 5000],
    *["\0", "\t", '"', "2025-13-45", "!!int x", "&a [*a]", "{a: 1}", "[[]]"],
    # Long enough to show work that grows with the square of a length.
    *[text * 100_000 for text in ("1", "K", " ", "(", "[", "1.", "a,", "M[1]")],
]
VALUES = [None, True, 0, -1, 0.5, 10**30, 1e308, float("nan"), [], {}, [[]], [None], {"a": {}}]
_TOKENS = [
    rb"-?\d+(?:\.\d+)?",
    rb"[A-Za-z_]+",
    rb"[^\s<>=\"]+",
    rb"[^\t,\n]+",
    rb'(?<==")[^"]*',
    rb"(?<==)[^\n\"]*$",
    rb"(?<=>)[^<>\n]+(?=<)",
]


def _word(chance):
    return chance.choice(WORDS).encode()


def _one_of(pattern, data, chance):
    """A match from anywhere in the data, the start being likelier."""
    place = int(len(data) * chance.random() ** chance.choice((1, 1, 3)))
    search = re.compile(pattern, re.MULTILINE).search
    return search(data, data.rfind(b"\n", 0, place) + 1 if chance.random() < 0.1 else place)


def token(data, chance):
    """One token becomes another, here or wherever it stands."""
    if not (found := _one_of(chance.choice(_TOKENS), data, chance)) or not found[0]:
        return data
    other = _one_of(found.re.pattern, data, chance)
    new = chance.choice([_word(chance)] * 3 + [found[0] + _word(chance), (other or found)[0]])
    if chance.random() < 0.2 and data.count(found[0]) * len(new) < 10**5:
        return data.replace(found[0], new)
    return data[: found.start()] + new + data[found.end() :]


def field(data, chance):
    """A column, an attribute or a key is lost or gets a new value, in one record or in all."""
    new, count = _word(chance)[:40], chance.choice((0, 1))
    if found := _one_of(rb"([\w:]{1,40})=", data, chance):
        value = rb'(?:"[^"]*"|.*)'
        quoted = b'"%s"' % new if data[found.end() : found.end() + 1] == b'"' else new
        changed = chance.choice([b"", found[0] + quoted, found[0] + quoted])
        if data.lstrip().startswith(b"<") or chance.random() < 0.5:
            return re.sub(rb"\b" + found[0] + value, lambda _: changed, data, count=count)
    mark = max(b"\t", b",", key=data.count)
    rows = [line.split(mark) for line in data.split(b"\n")]
    column = chance.randrange(len(chance.choice(rows)))
    is_lost = chance.random() < 0.3
    for row in rows if is_lost else [chance.choice(rows)] if count else rows[1:]:
        row[column : column + 1] = [new] * (not is_lost and len(row) > column)
    return b"\n".join(map(mark.join, rows))


def element(data, chance):
    """An XML element is lost, doubled or emptied, once or everywhere."""
    if not (found := _one_of(rb"<(\w+)", data, chance)):
        return lines(data, chance)
    whole = rb"(?s)(<%s\b[^<>]*?)(?:/>|>.*?</%s>)" % (found[1], found[1])
    new = chance.choice([b"", rb"\g<0>\g<0>", rb"\1/>"])
    return re.sub(whole, new, data, count=chance.choice((0, 1)))


def lines(data, chance):
    """Some lines are lost, doubled or moved."""
    rows = data.splitlines(keepends=True)
    start = int(len(rows) * chance.random() ** 2)
    end = start + chance.choice((1, 1, 2, 10, len(rows)))
    taken, rows[start:end] = rows[start:end], []
    for _ in range(chance.randrange(3)):
        place = chance.choice((start, chance.randint(0, len(rows))))
        rows[place:place] = taken
    return b"".join(rows)


def raw(data, chance):
    """The bytes are cut off, overwritten, or wrapped in another way."""
    place, junk = chance.randint(0, len(data)), chance.randbytes(chance.choice((1, 1, 8)))
    return chance.choice(
        [
            lambda: data[:place],
            lambda: data[:place] + junk + data[place + len(junk) :],
            lambda: data[:place] + data[place + chance.randrange(100) :],
            lambda: gzip.compress(data, 1, mtime=0)[: chance.choice((place, None))],
            lambda: data.decode("latin-1").encode("utf-16")[: 2 * place + 1],
        ]
    )()


def json_value(data, chance):
    """One value of a JSON document is lost, or gets another type."""
    parent = root = [json.loads(data)]
    key = 0
    while isinstance(inner := parent[key], dict | list) and inner:
        if parent is not root and chance.random() < 0.15:
            break
        parent = inner
        key = chance.choice(list(inner) if isinstance(inner, dict) else range(len(inner)))
    if parent is not root and chance.random() < 0.2:
        del parent[key]
    else:
        parent[key] = chance.choice(chance.choice([VALUES, [*WORDS, "\udce9"]]))
    return json.dumps(root[0]).encode()


def parquet_column(data, chance):
    """A column or the metadata of a Parquet file is lost, or gets another type or content."""
    table = pq.ParquetFile(io.BytesIO(data)).read()
    metadata, place = dict(table.schema.metadata or {}), chance.randrange(table.num_columns)
    name, cells = table.column_names[place], table[place].to_pylist()
    way = chance.randrange(6)
    if way == 0 and b"decoyflow" in metadata:
        change = chance.choice([json_value, json_value, raw])
        metadata[b"decoyflow"] = change(metadata[b"decoyflow"], chance)
    elif way == 1:
        table = table.remove_column(place)
    elif way == 2:
        table = chance.choice([table[:0], table.append_column(name, table[place])])
    elif way == 3:
        table = table.set_column(place, name, pa.array([None, *cells[1:]], table[place].type))
    else:
        value = chance.choice(
            [chance.choice(WORDS), None, True, -1, 2**62, float("inf"), [1], b"a"]
        )
        table = table.set_column(
            place, name, pa.array([value[:40] if isinstance(value, str) else value] * len(table))
        )
    pq.write_table(table.replace_schema_metadata(metadata), written := io.BytesIO())
    return written.getvalue()


def mutated(data, chance):
    if data.startswith(b"PAR1"):
        return chance.choice([parquet_column] * 4 + [raw])(data, chance)
    if data.startswith(b"{") and chance.random() < 0.9:
        return json_value(data, chance)
    size = len(data)
    for _ in range(chance.choice((1, 1, 1, 2, 4))):
        if len(data) > size + 50_000:
            break
        ways = [token] * 4 + [field] * 4 + [element, element, lines, raw]
        data = chance.choice(ways)(data, chance)
    return data
