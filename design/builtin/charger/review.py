from dataclasses import dataclass, field
from typing import Any
from cellwright.design.base import LogReview
@dataclass(frozen=True)
class ModelReview(LogReview):
    cell: Any = field(kw_only=True)
