"""Writes the generated pages of the manual: `python -m manual`."""

from cellwright.common.storage import write_together
from manual.pages import REFERENCE, pages

found = pages()
write_together(found)
for path in {*REFERENCE.iterdir()} - found.keys():
    path.unlink()
