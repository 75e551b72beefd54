"""What a site's latest tracer test says, and the rules by which that is firm."""

import math
from collections.abc import Sequence

from karstwatch.platform.analyses.tracer.injections import MOMENTS
from karstwatch.platform.model.findings import Doubt, Finding
from karstwatch.platform.model.tasks import Metrics
from karstwatch.vocabulary.wording import between, counted, number


def judge(metrics: Metrics, doubts: Sequence[Doubt]) -> Finding:
    """`doubts` are those of the latest test in which tracer was found."""
    if not metrics["detected_count"]:
        doubt = Doubt("no tracer has been found so far", "go on sampling, and sample other outlets")
        return Finding.of(["whether the two places are connected cannot be told yet"], [doubt])
    tests = counted(metrics["test_count"], "test")
    found = f"tracer was found in {metrics['detected_count']} of {tests}"
    found, latest = (
        ("", "the tracer") if metrics["test_count"] == 1 else (found, "the last one found")
    )
    speeds_mh = {m: v for m in MOMENTS if math.isfinite(v := metrics[f"{m}_velocity_mh"])}
    if doubts:
        span = between(min(speeds_mh.values()), max(speeds_mh.values()))
        speed = f"{latest} travelled at {span} m/h"
        known = speed if " to " in span else f"the speed of {latest} cannot be told yet"
        return Finding.of([found, known], doubts)
    moment = next(m for m in ("peak", "centroid", "first_arrival") if m in speeds_mh)
    part = f"the {moment.replace('_', ' ')} of {latest}"
    speed = f"{part} travelled at {number(speeds_mh[moment], 3)} m/h"
    recovered = metrics["recovery_percent"]
    mass = f", and {number(recovered, 2)} % of it came back" * math.isfinite(recovered)
    return Finding.of([found, speed + mass])
