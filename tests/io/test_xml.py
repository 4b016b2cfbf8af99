import gzip

import pytest

from decoyflow.io import xml as xmlfiles
from decoyflow.io.errors import InputError
from decoyflow.io.xml import iter_elements, root_name

BODY = '<r xmlns="urn:x"><list><a n="é"><b/></a><other/><a n="2"/></list></r>'


@pytest.fixture
def read(tmp_path):
    def names(content):
        path = tmp_path / "file.xml"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return [element.get("n") for element in iter_elements(path, "a")]

    return names


@pytest.mark.parametrize(
    "content",
    [
        BODY.encode(),
        gzip.compress(BODY.encode(), mtime=0),
        BODY.encode("utf-8-sig"),
        f'<?xml version="1.0" encoding="UTF-16"?>{BODY}'.encode("utf-16"),
        f'<?xml version="1.0" encoding="UTF-8"?>{BODY}'.encode("cp1252"),
        f'<?xml version="1.0" encoding="ISO-8859-2"?>{BODY}'.encode("iso-8859-2"),
        f'\r\n\r\n<?xml version="1.0"?>\r\n<!-- <x> -->\r\n{BODY}\r\n\r\n'.encode(),
        f'<!DOCTYPE r SYSTEM "absent.dtd">{BODY}'.encode(),
    ],
    ids=["plain", "gzip", "mark", "utf-16", "misdeclared", "latin-2", "blank lines", "dtd"],
)
def test_wrappings_make_no_difference(read, content):
    assert read(content) == ["é", "2"]


def test_every_cut_is_an_error(read):
    for length in range(len(BODY)):
        with pytest.raises(InputError):
            read(BODY[:length])
    with pytest.raises(InputError, match=r"line 2: the file is cut off"):
        read("<r>\n<a n='1'/>")


def test_entities_are_neither_expanded_nor_fetched(read, tmp_path):
    (tmp_path / "other.dtd").write_text('<!ENTITY e "from the other file">')
    address = (tmp_path / "other.dtd").as_uri()
    for declaration in ('"text"', f'SYSTEM "{address}"'):
        for padding in ("", f"<!--{' ' * 70_000}-->"):
            with pytest.raises(InputError):
                read(f'<!DOCTYPE r [{padding}<!ENTITY e {declaration}>]><r><a n="&e;"/></r>')
    with pytest.raises(InputError, match="damaged"):
        read('<r><a n="1"/>&e;<a n="2"/></r>')
    with pytest.raises(InputError, match="damaged"):
        read(f'<!DOCTYPE r SYSTEM "{address}"><r><a n="&e;"/></r>')


def test_limits(read, monkeypatch):
    with pytest.raises(InputError, match="nested deeper"):
        read("<r>" * 300 + "</r>" * 300)
    with pytest.raises(InputError, match="10 MB"):
        read(f"<r><a>{'x' * 11_000_000}</a></r>")
    monkeypatch.setattr(xmlfiles, "MAX_RECORD_BYTES", 2**17)
    with pytest.raises(InputError, match="one record"):
        read(f"<r><a>{'<b/>' * 100_000}</a></r>")
    assert read(f"<r><skipped>{'<b/>' * 100_000}</skipped><a n='1'/></r>") == ["1"]


def test_records_are_whole_and_then_dropped(tmp_path):
    path = tmp_path / "long.xml"
    path.write_text(f"<r><list id='x'>{'<a><b/><b/><b/></a>' * 50_000}</list></r>")
    seen = [
        (len(a), a.getparent().get("id"), len(a.getparent()) if number % 1000 == 0 else 0)
        for number, a in enumerate(iter_elements(path, "a"))
    ]
    assert len(seen) == 50_000
    assert {(children, parent) for children, parent, _ in seen} == {(3, "x")}
    assert max(held for _, _, held in seen) < 5_000


def test_root_name():
    assert root_name('<?xml version="1.0"?><!-- <no> --><x:Yes a="1">') == "Yes"
    assert root_name("scan\tscore") == ""
