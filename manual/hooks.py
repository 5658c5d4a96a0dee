"""MkDocs hooks that add the README, the other pages at the top, and the examples to the site.

Their links are written to work in the repository, where docs/ is a folder beside them.
"""

from pathlib import Path
from typing import Any

from mkdocs.structure.files import File, Files

_ROOT = Path(__file__).parents[1]
_AT_THE_TOP = "README.md", "CHANGELOG.md", "CONTRIBUTING.md"


def on_files(files: Files, config: Any) -> Files:
    examples = (path for path in (_ROOT / "examples").rglob("*") if "__pycache__" not in path.parts)
    for path in filter(Path.is_file, [*(_ROOT / name for name in _AT_THE_TOP), *examples]):
        name = path.relative_to(_ROOT).as_posix()
        files.append(File.generated(config, name, abs_src_path=str(path)))
    return files


def on_page_markdown(markdown: str, page: Any, **_: Any) -> str:
    if page.file.src_uri in _AT_THE_TOP:
        return markdown.replace("](docs/", "](")
    return markdown if "/" in page.file.src_uri else markdown.replace("](../", "](")
