"""The generated pages are current, and name everything that the product has."""

import re
import shutil
from collections import Counter

import pytest

import cellwright
from benchmarks.records import STORED, Record
from cellwright.codegen.protection.findings import Diagnosis
from cellwright.design.catalogue import BUILT_IN
from manual import commands, headers, keys, pages, python, results
from tests.support import ROOT

# The arguments that the second release's docs/api.md and docs/methods.md named.
RELEASED = {
    "Problem": "horizon state inputs next_state residuals terminal_residuals input_bounds damping "
    "constraints shared preview terminal_constraints previous_inputs",
    "Constraint": "expression lower upper linear_cost quadratic_cost name",
    "runge_kutta": "state derivative duration_s steps order",
    "Mpc": "problem prepare outputs options",
    "SolverOptions": "iterations step_tolerance qp_tolerance qp_iterations condensed_stages "
    "hpipm_mode square_root_riccati warm_start",
    "Controller": "name sample_time_s measurements outputs law fallback previews parameters baud "
    "restartable protection cell kind",
    "Measurement": "name valid trip unit sign",
    "Limit": "signal lower upper tolerance",
    "BayesianTuning": "bounds score tuning first",
    "Imitation": "training beyond",
    "FisherDesign": "model duration_s step_s limits means search",
}


@pytest.fixture(scope="module")
def generated():
    return pages.pages()


def stale(generated):
    return [path.name for path, text in generated.items() if path.read_text() != text]


def test_the_generated_pages_are_current(generated):
    assert stale(generated) == [], "run `make format`"
    assert {*pages.REFERENCE.iterdir()} <= generated.keys()


def test_a_new_figure_makes_the_readme_and_the_results_stale(tmp_path, monkeypatch):
    shutil.copytree(STORED, tmp_path, dirs_exist_ok=True)
    record = Record.read("fast_charge", tmp_path)
    record.figures |= {"mpc_at_25_s": 99 * 60, "mpc_at_25_anode_mV": -3}
    record.write("fast_charge", tmp_path)
    monkeypatch.setattr(results, "STORED", tmp_path)
    changed = pages.pages()
    assert stale(changed) == ["README.md", "results.md"]
    assert "| 99 minutes, **with some** plating |" in changed[ROOT / "README.md"]


def test_the_readme_quotes_no_result_outside_its_generated_part():
    written = re.sub(r"<!--.*-->", "", (ROOT / "README.md").read_text(), flags=re.S)
    assert re.findall(r"\d[\d.]* (?:%|minutes|s\b|KiB|times)", written) == []


@pytest.mark.parametrize("name", [None, *BUILT_IN])
def test_every_key_and_table_is_explained_in_a_sentence(generated, name):
    tables = keys.own_tables(name) if name else keys.common_tables()
    meanings = {f"{each.name}.{key.name}": key.meaning for each in tables for key in each.keys}
    page = generated[pages.REFERENCE / "keys.md"]
    assert [key for key, text in meanings.items() if text not in page] == []
    meanings |= {each.name: each.meaning for each in tables if each.name}
    assert [key for key, text in meanings.items() if not text.endswith(".")] == []


def test_each_key_is_printed_once_with_its_default_and_bounds(generated):
    page = generated[pages.REFERENCE / "keys.md"]
    rows = Counter(re.findall(r"^\| `.*", page, re.M))
    assert [row for row, count in rows.items() if count > 1] == []
    assert '| `law` | `"mpc"` | "mpc", "policy", "cccv", "table", "rated" |' in page
    assert "| `series` | `1`; `3` in `bms` | at least 1, at most 192 |" in page
    assert "| `current_max_A` | left out | above 0 |" in page
    assert "| `horizon` | `10`; `12` in `charge-fisher` |" in page


def test_every_command_explains_its_options(generated):
    page = generated[pages.REFERENCE / "commands.md"]
    described = {each.name: each for each in commands.described()}
    assert {"run", "fit", "fit-thermal"} <= described.keys()
    assert "`--fmu`" in str(described["codegen"].own)
    assert "`--port`" in described["hil"].shared and "`--port`" not in described["build"].shared
    assert not re.search(r"\| +\|", page)
    titles = [title for title, _ in commands.shared_options().rows]
    assert len(titles) == len({*titles})


def test_every_public_name_is_described(generated):
    page = generated[pages.REFERENCE / "python.md"]
    assert sorted(re.findall(r"^### (\w+)$", page, re.M)) == sorted(cellwright.__all__)
    for name in cellwright.__all__:
        assert python.own_doc(python.public(name)).endswith("."), name


@pytest.mark.parametrize("name", RELEASED)
def test_the_public_arguments_are_the_released_ones(name):
    shown = python.public_arguments(python.public(name))
    assert [x.partition("=")[0] for x in shown if x != "*"] == RELEASED[name].split()


def test_every_call_and_code_of_the_firmware_is_described(generated):
    header = (ROOT / "firmware/include/cellwright.h").read_text()
    found = [x for each in headers.declarations("include/cellwright.h") for x in each.names]
    assert {*re.findall(r"(cw_\w+)[(;]", header)} == {*found}
    protocol = (ROOT / "firmware/links/serial/protocol.h").read_text()
    rows = re.findall(r"^\| `(\w+)` \| \w+ \| \w", generated[pages.REFERENCE / "protocol.md"], re.M)
    assert rows == re.findall(r"^ +(CW_\w+) =", protocol, re.M)
    page = generated[pages.REFERENCE / "diagnoses.md"]
    assert [x.name for x in Diagnosis if f"| {x.value} | `{x.name}` |" not in page] == ["none"]
