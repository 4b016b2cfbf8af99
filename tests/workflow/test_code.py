"""An upgrade repeats a step if, and only if, code that the step can reach has changed."""

import ast
import re
import shutil

import pytest

from decoyflow import bundle
from decoyflow.engines.shared.choice import get_engine
from decoyflow.plan import code

SOURCES = sorted(bundle.PACKAGE.rglob("*.py"))
JOBS = {
    "search": get_engine("comet").modules,
    "read_results": (),
    "estimate_error": (),
    "draw_report": (),
}


def digests():
    for function in vars(code).values():
        getattr(function, "cache_clear", lambda: None)()
    return {job: code.code_digest(job, entries) for job, entries in JOBS.items()}


@pytest.fixture
def changed(tmp_path):
    """Call with a file's name and an edit of a copy of it, for the jobs that would run again."""
    before = digests()
    with pytest.MonkeyPatch.context() as patch:
        for name in ("PACKAGE", "RESOURCES"):
            ignored = shutil.ignore_patterns("__pycache__")
            copy = shutil.copytree(getattr(bundle, name), tmp_path / name, ignore=ignored)
            patch.setattr(bundle, name, copy)

        def edit(name, pattern, replacement):
            (file,) = tmp_path.rglob(name)
            text, count = re.subn(pattern, replacement, file.read_text(), count=1)
            assert count
            file.write_text(text)
            return {job for job, digest in digests().items() if digest != before[job]}

        yield edit
    digests()


@pytest.mark.parametrize(
    ("name", "pattern", "replacement", "expected"),
    [
        ("formats/comet.py", r"\n\n", "\n# A remark.\n\n", set()),
        ("formats/comet.py", r'"""', '"""In other words: ', set()),
        ("files.py", r"\Z", "\n\ndef unused() -> None:\n    pass\n", set()),
        ("formats/maxquant.py", r"return ", "return 0 or ", {"read_results"}),
        ("engines/xtandem.py", r"return ", "return 0 or ", set()),
        ("formats/comet.py", r"return ", "return 0 or ", {"read_results", "search"}),
        ("comet.params", r"\Z", "\nnum_results = 7\n", {"search"}),
        ("methods/spline.py", r"return ", "return 0 or ", {"estimate_error"}),
        ("templates/page.css", r"\Z", "p {}", {"draw_report"}),
    ],
)
def test_an_edit_repeats_only_its_users(changed, name, pattern, replacement, expected):
    found = changed(name, pattern, replacement)
    assert found >= expected and ("search" in found) == ("search" in expected)
    assert bool(found) == bool(expected) or "engines" in name


def without_docstrings(text):
    tree = ast.parse(text)
    for node in ast.walk(tree):
        if isinstance(body := getattr(node, "body", None), list):
            node.body = [
                own
                for own in body
                if not (isinstance(own, ast.Expr) and isinstance(own.value, ast.Constant))
            ]
    return tree


def test_the_patterns_see_all_that_pythons_parser_does():
    def words(text):
        return set(re.findall(r"[A-Za-z_]\w+", re.sub(r"\\.", " ", text)))

    for file in SOURCES:
        parts = file.relative_to(bundle.PACKAGE.parent).with_suffix("").parts
        module = code.read_module(".".join(parts).removesuffix(".__init__"))
        for statement in without_docstrings(file.read_text()).body:
            nodes = list(ast.walk(statement))
            for node in nodes:
                if isinstance(node, ast.Import | ast.ImportFrom):
                    bound = {own.asname or own.name.partition(".")[0] for own in node.names}
                    assert bound <= module.imports.keys() and not getattr(node, "level", 0), file
            targets = getattr(statement, "targets", [getattr(statement, "target", None)])
            names = [n.id for t in targets if t for n in ast.walk(t) if isinstance(n, ast.Name)]
            name = getattr(statement, "name", None) or next(iter(names), "")
            used = {node.id for node in nodes if isinstance(node, ast.Name)}
            texts = (n.value for n in nodes if isinstance(n, ast.Constant))
            quoted = " ".join(text for text in texts if isinstance(text, str) and "\\" not in text)
            seen = module.definitions.get(name, "") + module.definitions.get("", "")
            assert used <= set(re.findall(r"\w+", seen)), (file, name)
            assert all(word in seen for word in words(quoted)), (file, name)
