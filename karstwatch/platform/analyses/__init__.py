"""One job for each analysis: its inputs, its settings and its tables."""

from collections.abc import Mapping

from karstwatch.platform.analyses import balance, exchange, floods, recession, simulation, tds
from karstwatch.platform.jobs.contract import Job

JOBS: Mapping[str, Job] = {
    job.name: job
    for job in (tds.JOB, floods.JOB, exchange.JOB, recession.JOB, balance.JOB, simulation.JOB)
}
