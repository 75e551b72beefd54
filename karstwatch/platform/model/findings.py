"""A result in a sentence or two, and how well the data support it; see docs/guide/findings.md."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Literal, Self

from karstwatch.vocabulary.wording import listed, sentence

Support = Literal["firm", "weak"]

_DOUBTS_SAID = 2


@dataclass(frozen=True)
class Doubt:
    """Why a finding is weak, and what would settle it. Each is a clause with no full stop."""

    reason: str
    remedy: str


@dataclass(frozen=True)
class Finding:
    """What a result says. A weak one gives ranges or "cannot be told yet", never a bare number."""

    text: str
    support: Support

    @classmethod
    def of(cls, statements: Iterable[str], doubts: Sequence[Doubt] = ()) -> Self:
        """Firm if there is no doubt. Otherwise it says the first two, so put the gravest first."""
        clauses, said = [text for text in statements if text], doubts[:_DOUBTS_SAID]
        if said:
            clauses.append(
                f"the finding is weak because {listed([d.reason for d in said], ', and')}"
            )
            remedies = list(dict.fromkeys(doubt.remedy for doubt in said))
            clauses.append(f"to settle it, {listed(remedies, ', and')}")
        return cls(" ".join(map(sentence, clauses)), "weak" if doubts else "firm")


LONGER_RECORD = "load a longer record"
FIRM_MEAN_FACTOR, TELLING_MEAN_FACTOR = 2, 3
"""How wide the interval of a long-term mean flow may be, to be firm and to be worth giving."""
YEARS_DIFFER = Doubt("the years differ too much for so short a record", LONGER_RECORD)
REVERSED = Doubt("reversed flow counts as no flow here", "exclude those values if they are errors")
NOT_JUDGED = Finding(
    "What this result supports cannot be told yet, since an earlier release computed it. "
    "Run the analyses again.",
    "weak",
)
