"""A plain install has only the declared dependencies, though the tests run among more."""

import re
import sys
import tomllib
from importlib.metadata import packages_distributions

from decoyflow.bundle import PACKAGE, ROOT
from decoyflow.results.summary import versions

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
EXTRAS = PROJECT["optional-dependencies"]
REQUIRED = [*PROJECT["dependencies"], *EXTRAS["sage"], *EXTRAS["vendor"]]
DECLARED = {re.match(r"[\w-]+", line)[0] for line in REQUIRED} | {"pydantic-core"}


def test_every_import_is_declared():
    source = "\n".join(path.read_text(encoding="utf-8") for path in PACKAGE.rglob("*.py"))
    found = re.findall(
        r"(?m)^\s*(?:from (\w+)[\w.]* import |import (\w+)[\w.]*(?: as \w+)?$)", source
    )
    modules = {"".join(names) for names in found} - sys.stdlib_module_names - {"decoyflow"}
    known = packages_distributions()
    used = {known.get(module, [module])[0].lower().replace("_", "-") for module in modules}
    assert "numpy" in used and used <= DECLARED


def test_recorded_versions_are_of_declared_libraries():
    assert set(versions({})) - {"decoyflow", "python", "engines"} <= DECLARED
