"""What measured sunshine would change in a balance, or has changed."""

from karstwatch.analytics.balance.five_levels import Balance
from karstwatch.platform.model.tasks import Outcome

_NOTABLE_PERCENT = 5


def compare_sunshine(plain: Balance, scaled: Balance, is_used: bool) -> Outcome:
    """The change from the balance without sunshine to the one with it, as metrics and in words.

    Evapotranspiration over the whole period is what closes the balance, so it stays the same. Its
    course changes, and with it the range of storage.
    """
    pet, storage = (
        100 * float(size(scaled) / size(plain) - 1) for size in (_total_pet_mm, _storage_range_mm)
    )
    metrics = {"sunshine_pet_change_percent": pet, "sunshine_storage_change_percent": storage}
    changes = f"PET by {pet:+.1f} %"
    if plain.closure:
        changes += f" and the range of storage by {storage:+.1f} %"
    matters = abs(pet) >= _NOTABLE_PERCENT or abs(storage) >= _NOTABLE_PERCENT
    verdict = f"{changes}, which {'matters' if matters else 'hardly matters'}"
    if is_used:
        return Outcome(metrics, {}, [f"using the measured sunshine changes {verdict}"])
    advice = "To use it, set `scale_pet_by_sunshine = true` in the site's `balance` table"
    return Outcome(metrics, {}, [f"sunshine is measured, and would change {verdict}. {advice}"])


def _total_pet_mm(budget: Balance) -> float:
    return float(budget.monthly["pet_mm"].sum()) or float("nan")


def _storage_range_mm(budget: Balance) -> float:
    storage_mm = budget.monthly["storage_mm"]
    return float(storage_mm.max() - storage_mm.min()) or float("nan")
