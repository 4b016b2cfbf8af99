"""PRIDE and UniProt on loopback, with their documented quirks and with faults on request."""

import hashlib
import json
import re
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qs, quote, unquote, urlencode, urlsplit

ACCESSION = "PXD999001"
PROTEOME = "UP000999001"


class Archive:
    """`faults` maps the end of a path to what its next requests meet: a status, "cut", "corrupt",
    "stall" or "junk". `requests` holds the path, query and headers of each request.
    """

    def __init__(self):
        self.records, self.files, self.md5 = [], {}, {}
        self.proteins, self.by_accession = [], {}
        # The sequences in UniParc. With any, the proteome is no reference proteome.
        self.isoforms, self.uniparc = [], []
        self.release, self.etag, self.ranges = "2031_02", '"1"', True
        self.faults, self.lacks, self.requests = {}, set(), []
        self.ignores_page, self.total = False, None
        self.released = threading.Event()
        self._server = ThreadingHTTPServer(("127.0.0.1", 0), _Handler)
        self._server.archive = self
        self.url = f"http://127.0.0.1:{self._server.server_port}"
        threading.Thread(target=self._server.serve_forever, args=(0.01,), daemon=True).start()

    def stop(self):
        self.released.set()
        self._server.shutdown()
        self._server.server_close()

    def add(self, name, content=b"x", category="PEAK", *, folder="data", **fields):
        path = f"/{folder}/{name}"
        self.files[path] = content
        self.records.append(
            {
                "fileName": name,
                "fileSizeBytes": len(content),
                "checksum": hashlib.sha1(content).hexdigest(),
                "fileCategory": {"value": category},
                "publicFileLocations": [
                    {"name": "Aspera Protocol", "value": f"user@127.0.0.1:{path}"},
                    {"name": "FTP Protocol", "value": self.url + quote(path)},
                ],
                **fields,
            }
        )
        return self.url + quote(path)

    def asked(self, ending):
        """The headers of the requests whose path ends so."""
        return [headers for path, _, headers in self.requests if path.endswith(ending)]

    def pride(self, path, query):
        if path == f"/projects/{ACCESSION}":
            return 200, {}, json.dumps({"accession": ACCESSION}).encode()
        if found := re.fullmatch(r"/projects/(\w+)/files", path):
            records = self.records if found[1] == ACCESSION else []
            size = min(int(query["pageSize"]), 100)
            start = 0 if self.ignores_page else size * int(query["page"])
            headers = {"total_records": self.total or len(records)}
            return 200, headers, json.dumps(records[start : start + size]).encode()
        if path.startswith("/files/checksum/"):
            rows = [f"{name}\t{md5}\t1\n" for name, md5 in self.md5.items()]
            return 200, {}, "".join(["File-Name\tFile-MD5Checksum\tFile-Size\n", *rows]).encode()
        return 404, {}, b""

    def uniprot(self, path, query):
        if path.startswith("/proteomes/"):
            kind = "Non Reference proteome" if self.uniparc else "Reference proteome"
            record = {"proteomeType": kind, "proteinCount": len(self.uniparc or self.proteins)}
            return (200, {}, json.dumps(record).encode()) if PROTEOME in path else (404, {}, b"")
        if path.startswith("/uniparc/proteome/"):
            entries = self.uniparc if PROTEOME in path else []
        else:
            named = re.findall(r"accession:(\w+)", query["query"])
            entries = [self.by_accession[name] for name in named if name in self.by_accession]
            if f"proteome:{PROTEOME}" in query["query"]:
                # Each isoform is a hit of its own, and so counts in the total.
                entries += self.proteins + self.isoforms * ("includeIsoform" in query)
        headers = {"x-uniprot-release": self.release, "x-uniprot-release-date": "1-April-2031"}
        if not path.endswith("/stream"):
            start, size = int(query.get("cursor", 0)), min(int(query.get("size", 25)), 500)
            headers["x-total-results"] = len(entries)
            if size and start + size < len(entries):
                following = urlencode(query | {"cursor": start + size})
                headers["link"] = f'<{self.url}/uniprot{path}?{following}>; rel="next"'
            entries = entries[start : start + size]
        return 200, headers, "".join(entries).encode()

    def file(self, path, headers):
        if path not in self.files:
            return 404, {}, b""
        content, own = self.files[path], {"ETag": self.etag}
        span = re.fullmatch(r"bytes=(\d+)-", headers.get("Range", ""))
        if not (span and self.ranges and headers.get("If-Range", self.etag) == self.etag):
            return 200, own, content
        if (start := int(span[1])) >= len(content):
            return 416, own, b""
        own["Content-Range"] = f"bytes {start}-{len(content) - 1}/{len(content)}"
        return 206, own, content[start:]


class _Handler(BaseHTTPRequestHandler):
    def log_message(self, *_):
        pass

    def do_GET(self):
        archive, parts = self.server.archive, urlsplit(self.path)
        path, query = unquote(parts.path), {k: v[0] for k, v in parse_qs(parts.query).items()}
        archive.requests.append((path, query, dict(self.headers)))
        waiting = (own for end, own in archive.faults.items() if path.endswith(end) and own)
        fault = next(waiting, [None]).pop(0)
        if isinstance(fault, int) or any(part in path for part in archive.lacks):
            status, headers, body = fault or 404, {}, b"no"
        elif "/checksum/" in path and self.headers["Accept"] == "application/json":
            status, headers, body = 406, {}, b""
        elif path.startswith("/pride/"):
            status, headers, body = archive.pride(path.removeprefix("/pride"), query)
        elif path.startswith("/uniprot/"):
            status, headers, body = archive.uniprot(path.removeprefix("/uniprot"), query)
        else:
            status, headers, body = archive.file(path, self.headers)
        if fault == "corrupt":
            body = b"storage error".ljust(len(body) // 2) + body[len(body) // 2 :]
        if fault == "junk":
            body = body[: len(body) // 2] + b"\nError encountered when streaming data.\n"
        self.send_response(status)
        for name, value in {**headers, "Content-Length": len(body)}.items():
            self.send_header(name, str(value))
        self.end_headers()
        self.wfile.write(body[: len(body) // 2] if fault in ("cut", "stall") else body)
        if fault == "stall":
            archive.released.wait(60)
