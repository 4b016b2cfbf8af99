"""Streamed reading of XML in bounded memory, with no entity expanded and nothing fetched."""

import codecs
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from decoyflow.io.errors import InputError
from decoyflow.io.files import open_binary, open_text

Element = Any  # lxml's, which is imported only when a file is read

MAX_DEPTH = 256  # libxml2's own limit, like the 10 MB for one text or attribute
MAX_RECORD_BYTES = 256 * 2**20
_CHUNK = 2**16
_PROLOG = re.compile(r"(?:\s+|<\?.*?\?>|<!--.*?-->|<!DOCTYPE[^[>]*+(?:\[.*?\]\s*)?>)*+", re.DOTALL)
_WRITE_AGAIN = "Copy the file again, or have the program that made it write it again."


def _prolog(head: str) -> str:
    """All that comes before the root element."""
    found = _PROLOG.match(head)
    return found[0] if found else ""


def root_name(head: str) -> str:
    """The local name of the root element, from a file's first characters; "" if it is no XML."""
    found = re.match(r"<(?:[\w.-]+:)?([\w.-]+)", head[len(_prolog(head)) :])
    return found[1] if found else ""


def local_name(element: Element) -> str:
    """The tag without its namespace."""
    return element.tag.rpartition("}")[2]


def _chunks(path: Path) -> Iterator[bytes]:
    """The file as UTF-8. Engines declare one encoding and write another, so content decides."""
    with open_binary(path) as stream:
        start = stream.peek(200)[:200]
    declared = re.match(rb"""\s*<\?xml[^>]*encoding=["']([\w-]+)""", start)
    encoding = declared[1].decode() if declared else "utf-8"
    with open_text(path) as text:
        if not re.fullmatch(r"utf-?(8|16.*)|.*ascii|iso-?8859-1|.*1252", encoding, re.IGNORECASE):
            try:
                text.reconfigure(encoding=codecs.lookup(encoding).name, errors="replace")
            except LookupError:
                cause = f"its encoding, {encoding}, is unknown"
                raise InputError(path, cause, "Save it as UTF-8.", "line 1") from None
        head = text.read(_CHUNK)
        if not root_name(head):
            raise InputError(path, "this is not XML", "Check that it is the right file.", "line 1")
        prolog = _prolog(head)
        if "<!ENTITY" in prolog:
            raise InputError(
                path,
                "it declares XML entities, which are never expanded or fetched",
                "Remove the DOCTYPE and the references to its entities.",
                "the DOCTYPE",
            )
        # The parser never sees a DOCTYPE: some versions load one whatever they are told.
        head = "\n" * prolog.count("\n") + head[len(prolog) :]
        while head:
            yield head.encode()
            head = text.read(_CHUNK)


def _prune(root: Element, wanted: tuple[str, ...]) -> bool:
    """Drop all that is finished, but not from inside a wanted element. True if one is open."""
    element = root
    while local_name(element) not in wanted:
        if not len(element):
            return False
        del element[:-1]
        element = element[0]
        if not isinstance(element.tag, str):
            return False
    return True


def _fault(path: Path, error: Exception, at_end: bool) -> InputError:
    message = re.sub(r", line \d+, column \d+.*", "", str(error), flags=re.DOTALL).strip()
    place = f"line {getattr(error, 'lineno', None) or 1}"
    if "depth" in message.lower():
        cause = f"elements are nested deeper than the limit of {MAX_DEPTH}"
        return InputError(path, cause, "Check that this is the right file.", place)
    if "XML_PARSE_HUGE" in message or "too long" in message.lower():
        cause = "a text or attribute is longer than the limit of 10 MB"
        return InputError(path, cause, "Check that this is the right file.", place)
    if at_end:
        return InputError(path, "the file is cut off before the XML ends", _WRITE_AGAIN, place)
    return InputError(path, f"the XML is damaged ({message})", _WRITE_AGAIN, place)


def iter_elements(path: Path, *local_names: str) -> Iterator[Element]:
    """Each element with one of `local_names`, in any namespace, once it is whole.

    An element is valid until the next one is asked for, except inside another wanted element, which
    keeps its children. Ancestors can be asked for their attributes, but not for their other
    children. So name records, never the root or a long list.
    """
    from lxml import etree

    chunks = _chunks(path)
    chunk = next(chunks)
    top = root_name(chunk.decode())
    parser = etree.XMLPullParser(
        events=("start", "end"),
        tag=[f"{{*}}{name}" for name in (top, *local_names)],
        resolve_entities=False,
        load_dtd=False,
        no_network=True,
        huge_tree=False,
        remove_comments=True,
        remove_pis=True,
        remove_blank_text=True,
    )
    root, held = None, 0
    while True:
        try:
            if chunk:
                parser.feed(chunk)
            else:
                parser.close()
        except etree.XMLSyntaxError as error:
            raise _fault(path, error, at_end=not chunk) from error
        # Left to itself, lxml passes over an undefined entity and starts on a new document.
        for entry in parser.feed_error_log.filter_from_fatals():
            cause = f"the XML is damaged ({entry.message.strip()})"
            raise InputError(path, cause, _WRITE_AGAIN, f"line {entry.line}")
        held += len(chunk)
        for event, element in parser.read_events():
            if root is None:
                root = element
            elif event == "end" and (element is not root or top in local_names):
                held = 0
                yield element
        if not chunk:
            return
        element = None
        if root is not None and not _prune(root, local_names):
            held = 0
        if held > MAX_RECORD_BYTES:
            cause = f"one record is larger than the limit of {MAX_RECORD_BYTES >> 20} MB"
            raise InputError(path, cause, "Check that this is the right file.")
        chunk = next(chunks, b"")
