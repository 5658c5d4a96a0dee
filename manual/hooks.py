"""MkDocs hooks that add the README, the other pages at the top, and the examples to the site.

Their links are written to work in the repository, where docs/ is a folder beside them. A link to an
example that stands on a line of its own is shown in the site with that file's text.
"""

import re
import sys
from pathlib import Path
from typing import Any

from mkdocs.structure.files import File, Files

_ROOT = Path(__file__).parents[1]
_AT_THE_TOP = "README.md", "CHANGELOG.md", "CONTRIBUTING.md"
sys.path.insert(0, str(_ROOT))  # MkDocs loads this file by its path

from manual.walkthrough import EXAMPLE  # noqa: E402


def on_files(files: Files, config: Any) -> Files:
    examples = (path for path in (_ROOT / "examples").rglob("*") if "__pycache__" not in path.parts)
    for path in filter(Path.is_file, [*(_ROOT / name for name in _AT_THE_TOP), *examples]):
        name = path.relative_to(_ROOT).as_posix()
        files.append(File.generated(config, name, abs_src_path=str(path)))
    return files


def on_page_markdown(markdown: str, page: Any, **_: Any) -> str:
    if page.file.src_uri in _AT_THE_TOP:
        return markdown.replace("](docs/", "](")
    up = "../" * page.file.src_uri.count("/")
    return re.sub(EXAMPLE, _shown, markdown, flags=re.M).replace(f"]({up}../", f"]({up}")


def _shown(link: re.Match[str]) -> str:
    path = _ROOT / "examples" / link["example"]
    return f'{link[0]}\n\n```{path.suffix[1:]} title="{path.name}"\n{path.read_text()}```'
