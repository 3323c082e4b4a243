"""From haplotypes to answers: frequencies, diversity, LD, association, and accuracy.

Names are imported on first use, so that only ``associate`` loads statsmodels.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from haplomesc.analysis.accuracy import Accuracy, evaluate
    from haplomesc.analysis.association import associate
    from haplomesc.analysis.findings import Association
    from haplomesc.analysis.summary import Summary, summarize

__all__ = ["Accuracy", "Association", "Summary", "associate", "evaluate", "summarize"]

_HOMES = {
    "Accuracy": "accuracy",
    "Association": "findings",
    "Summary": "summary",
    "associate": "association",
    "evaluate": "accuracy",
    "summarize": "summary",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
