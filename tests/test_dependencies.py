"""A plain install has only the declared dependencies, though the tests run among more."""

import re
import sys
import tomllib
from importlib.metadata import packages_distributions

import yaml

from decoyflow.bundle import PACKAGE, ROOT
from decoyflow.plan.code import closure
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


def test_the_jobs_conda_environment_has_what_they_can_import():
    jobs = (path.stem for path in (PACKAGE / "jobs").glob("[!_]*.py"))
    modules = {home.partition(".")[0] for job in jobs for home, _ in closure(job)}
    known = packages_distributions()
    used = {known[m][0].lower() for m in modules - sys.stdlib_module_names - {"decoyflow"}}
    listed = yaml.safe_load((ROOT / "envs/decoyflow.yaml").read_text())["dependencies"]
    present = {re.match(r"(?:python-)?([a-z0-9]+)", line)[1] for line in listed}
    brought = {"markupsafe", "pydantic_core", "urllib3"}
    extras = {re.match(r"[\w-]+", line)[0] for line in EXTRAS["sage"] + EXTRAS["vendor"]}
    assert "duckdb" in used
    assert {name.replace("_", "-") for name in used - present - brought} <= extras
