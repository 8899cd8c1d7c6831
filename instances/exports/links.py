"""Tables of precedences with a column for what comes first and one for what follows."""

from jaxsched.instances.exports.book import Book, owners
from jaxsched.instances.tables.vocabulary import words_of

End = tuple[str | None, str | None]  # a job, and one of its operations or None


def pairs(book: Book) -> None:
    """Each of the two names a job, an operation of the row's job, or an operation whose name no other has."""
    table = book.table("precedences")
    given = [name for name in ("predecessor", "successor") if name in table.columns]
    if not given:
        return
    steps = set(zip(owners(book.operations), book.operations["operation"], strict=True))
    jobs = {job for job, _ in steps} | set(book.table("jobs")["job"])
    homes: dict[str | None, list[str | None]] = {}
    for job, operation in steps:
        homes.setdefault(operation, []).append(job)

    def end(name: str | None, job: str | None) -> End:
        if (job, name) in steps:
            return job, name
        return (homes[name][0], name) if name not in jobs and len(homes.get(name, ())) == 1 else (name, None)

    # Beside a job, "after" reads as "the job comes after", and so names what comes first.
    turned = bool({"before", "after"} & set(words_of(book.header(given[0], "precedences")))) and table.uses("job")
    links = []
    for job, step, other, other_step, first, then in table.rows(
        "job", "operation", "after_job", "after_operation", "predecessor", "successor"
    ):
        if len(given) == 2:
            links.append((*end(then, job), *end(first, job)))
        elif not table.uses("job") and table.uses("after_job"):  # the other column went by the name of after_job
            named, beside = end(first or then, None), end(other, None)
            links.append((*beside, *named) if first else (*named, *beside))
        elif table.uses("after_job") and then:
            links.append((*end(then, job), *end(other, job)))
        elif (given == ["predecessor"]) != turned:
            links.append((job, step, *end(first or then, job)))
        else:
            links.append((*end(first or then, job), job, step or other_step))
    for at, column in enumerate(("job", "operation", "after_job", "after_operation")):
        table.columns[column] = [link[at] for link in links]
