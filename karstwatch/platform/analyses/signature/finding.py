"""What a signature says, and the rules by which it is firm."""

from collections.abc import Iterator, Sequence

from karstwatch.platform.model.findings import LONGER_RECORD, Doubt, Finding
from karstwatch.platform.model.tasks import Metrics

FEW_RECESSIONS = 5
_MOST_CLASSES = 3
_STORAGE = (
    "stores little and drains fast",
    "stores little and drains slowly",
    "stores much of its yearly flow",
)
_RESPONSE = ("is much the same in each flood", "differs from flood to flood")


def judge(metrics: Metrics, is_rounded: bool, of_kind: Sequence[Doubt]) -> Finding:
    """`of_kind` holds the doubts that the station is a spring."""
    classes = str(metrics["possible_karst_classes"] or "")
    numbers = [int(digit) for digit in classes if digit.isdigit()]
    doubts = [*of_kind, *_doubts(metrics["recession_count"], len(numbers), is_rounded)]
    if not 0 < len(numbers) <= _MOST_CLASSES or (doubts and len(numbers) == 1 and not of_kind):
        return Finding.of(["the karst class cannot be told yet"], doubts)
    traits = []
    if len(storages := {_STORAGE[(number - 1) // 2] for number in numbers}) == 1:
        traits.append(f"the aquifer {storages.pop()}")
    if len(responses := {_RESPONSE[number % 2] for number in numbers}) == 1:
        traits.append(f"the response {responses.pop()}")
    text = f"the karst class is {classes}" + ": " * bool(traits) + ", and ".join(traits)
    if of_kind:
        text = f"the karst class cannot be told yet; for a spring it would be {classes}"
    return Finding.of([text], doubts)


def _doubts(recession_count: int, class_count: int, is_rounded: bool) -> Iterator[Doubt]:
    if recession_count < FEW_RECESSIONS:
        found = f"{recession_count} of the {FEW_RECESSIONS} clean recessions that it takes"
        yield Doubt(f"the record has {found}", LONGER_RECORD)
    elif class_count > 1:
        remedy = "fit more recessions (`max_recessions`)"
        yield Doubt("an indicator's interval spans the limit between two classes", remedy)
    if is_rounded:
        yield Doubt("the flow is coarsely rounded", "load unrounded values")
