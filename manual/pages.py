"""The generated pages. Each is a template of manual/templates, filled in from the source."""

import re
import tomllib
from importlib import import_module
from pathlib import Path

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from manual import commands, headers, keys, python, results

ROOT = Path(__file__).parents[1]
REFERENCE = ROOT / "docs/reference"
_TEMPLATES = ROOT / "manual/templates"
_NOTICE = "<!-- `make format` writes this {} from manual/templates/{}. -->"
_README, _END = "README.md.j2", "<!-- The generated part ends here. -->"


def pages() -> dict[Path, str]:
    jinja = Environment(
        loader=FileSystemLoader(_TEMPLATES),
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    jinja.globals |= {
        "commands": commands,
        "headers": headers,
        "keys": keys,
        "python": python,
        "results": results,
        "figures": results.figures(),
        "doc": python.module_doc,
        "module": lambda name: import_module(f"cellwright.{name}"),
        "toml": lambda path: tomllib.loads((ROOT / path).read_text()),
    }
    jinja.filters |= {"fixed": results.fixed, "count": results.count}
    found = {}
    for name in jinja.list_templates():
        text = re.sub(r"\n{3,}", "\n\n", jinja.get_template(name).render()).strip()
        if name == _README:
            found[ROOT / "README.md"] = _readme_with(text)
        else:
            title, _, body = text.partition("\n")
            notice = _NOTICE.format("page", name)
            found[ROOT / "docs" / name.removesuffix(".j2")] = f"{title}\n\n{notice}\n{body}\n"
    return found


def _readme_with(part: str) -> str:
    notice = _NOTICE.format("part", _README)
    before, rest = (ROOT / "README.md").read_text().split(notice)
    return f"{before}{notice}\n\n{part}\n\n{_END}{rest.split(_END)[1]}"
