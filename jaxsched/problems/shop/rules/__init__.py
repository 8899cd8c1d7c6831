"""The rules of the shop, one to a file: its columns, validation, arrays, check and exact model.

A rule may rely on what the rules before it have found. Its part in placing an operation is not here, so that the
checker shares no code with a decoder: that is in `decoding.start` and `kernels.start`.
"""

from jaxsched.problems.shop.rules import (
    beginnings,
    begun,
    calendars,
    deadlines,
    jobs,
    machines,
    modes,
    pauses,
    pins,
    precedences,
    previous,
    progress,
    rates,
    setups,
    skills,
    tools,
    transfers,
    uncertainty,
    waits,
    work_centres,
    workers,
)

RULES = (
    jobs.RULE,
    work_centres.RULE,
    skills.RULE,
    modes.RULE,
    uncertainty.RULE,
    precedences.READING,
    previous.READING,
    progress.RULE,
    beginnings.RULE,
    calendars.RULE,
    pauses.RULE,
    waits.RULE,
    precedences.RULE,
    transfers.RULE,
    setups.RULE,
    machines.RULE,
    workers.RULE,
    tools.RULE,
    begun.RULE,
    pins.RULE,
    previous.RULE,
    deadlines.RULE,
    rates.RULE,
)
