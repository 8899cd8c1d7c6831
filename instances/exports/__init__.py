"""From tables as planners and their systems write them to the tables of a schema.

`columns` settles by content what the headers left open, and `units` and `periods` prepare cells for parsing. The
other files rewrite parsed tables, each for one habit of exports.
"""

from jaxsched.instances.exports import jobs, links, names, progress, steps, weekdays, work
from jaxsched.instances.exports.book import Book

__all__ = ["Book", "rewrite"]

# In this order: the steps need their machines, and the facts of a job need the order of its steps.
_REWRITES = (
    names.answers,
    jobs.parts_as_jobs,
    names.split_lists,
    steps.by_sequence,
    steps.repeated,
    steps.outlines,
    jobs.dates_per_step,
    jobs.priorities,
    work.totals,
    work.quantities_per_step,
    work.lead_times,
    progress.statuses,
    links.pairs,
    weekdays.as_shifts,
    names.spellings,
)


def rewrite(book: Book) -> None:
    for step in _REWRITES:
        step(book)
