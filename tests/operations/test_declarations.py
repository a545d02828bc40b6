"""What the source relies on is declared where it is installed from."""

import ast
import re
import sys
import tomllib
from importlib import metadata

import yaml
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from tests.support import ROOT

SOURCES = [path.read_text("utf-8") for path in (ROOT / "labcal").rglob("*.py")]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]


def names(requirements):
    return {canonicalize_name(Requirement(each).name) for each in requirements}


def imported(source):
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            yield from (alias.name.partition(".")[0] for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and not node.level:
            yield node.module.partition(".")[0]


def settings_read():
    return {name for source in SOURCES for name in re.findall(r'"(LABCAL_[A-Z_]+)"', source)}


def test_every_imported_package_is_a_dependency():
    modules = {module for source in SOURCES for module in imported(source)}
    providers, declared = metadata.packages_distributions(), names(PROJECT["dependencies"])
    outside = modules - sys.stdlib_module_names - {"labcal"}
    assert "django" in outside
    assert {m for m in outside if not names(providers.get(m, [])) & declared} == set()


def test_every_dependency_is_pinned():
    pinned = names((ROOT / "constraints.txt").read_text("utf-8").splitlines())
    assert names(PROJECT["dependencies"] + PROJECT["optional-dependencies"]["dev"]) <= pinned


def test_compose_passes_on_every_setting():
    compose = yaml.safe_load((ROOT / "docker-compose.yml").read_text("utf-8"))
    passed = compose["services"]["web"]["environment"]
    assert "LABCAL_LOCK_SECONDS" in settings_read()
    # The two folders are the volumes' own.
    for name in settings_read() - {"LABCAL_DATA_DIR", "LABCAL_BACKUP_DIR"}:
        assert passed.get(name, "").startswith(f"${{{name}:-"), name


def test_the_manual_lists_every_setting():
    manual = (ROOT / "docs" / "operating.md").read_text("utf-8")
    assert {name for name in settings_read() if f"`{name}`" not in manual} == set()
