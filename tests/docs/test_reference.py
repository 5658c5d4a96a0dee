"""The reference names everything that the product has."""

import re

import pytest
import typer.main

import cellwright
from benchmarks.catalogue import STUDIES
from cellwright.cli import app
from cellwright.design.catalogue import BUILT_IN
from manual import keys
from tests.support import ROOT

COMMANDS = typer.main.get_command(app).commands


def test_the_reference_of_keys_is_current():
    stored = {path: path.read_text() for path in keys.FOLDER.iterdir()}
    assert stored == keys.pages(), "run `make format`"


@pytest.mark.parametrize("name", [None, *BUILT_IN])
def test_every_key_and_table_is_explained_in_a_sentence(name):
    tables = keys.own_tables(name) if name else keys.common_tables()
    meanings = {f"{each.name}.{key.name}": key.meaning for each in tables for key in each.keys}
    meanings |= {each.name: each.meaning for each in tables if each.name}
    assert [key for key, text in meanings.items() if not text.endswith(".")] == []


def test_defaults_and_bounds_come_from_the_models():
    page = keys.pages()[keys.FOLDER / "charge-fast.md"]
    assert '| `law` | `"mpc"` | "mpc", "policy", "cccv", "table" |' in page
    assert "| `series` | `1` | at least 1, at most 192 |" in page
    assert "| `current_max_A` | left out | above 0 |" in page


@pytest.mark.parametrize("name", COMMANDS)
def test_every_command_is_in_the_manual_and_explains_its_options(name):
    assert f"`cellwright {name}" in (ROOT / "docs/commands.md").read_text()
    assert [each.name for each in COMMANDS[name].params if not each.help] == []


@pytest.mark.parametrize(
    ("page", "names"), [("api.md", cellwright.__all__), ("results.md", STUDIES)]
)
def test_every_public_name_and_study_is_on_its_page(page, names):
    text = (ROOT / "docs" / page).read_text()
    assert [name for name in names if not re.search(rf"`(cellwright\.)?{name}\b", text)] == []
