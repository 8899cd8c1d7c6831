"""What `info` shows of how a file was understood: its columns, and its first job."""

from collections.abc import Sequence

from jaxsched.problems.document import Document, Kind, plain
from jaxsched.problems.model import Instance
from jaxsched.problems.shop.data import NOT_DUE
from jaxsched.problems.shop.instance import ShopInstance

_MOST_ROWS = 60
_MOST_STEPS = 12
_WIDEST = 48


def table(header: Sequence[str], rows: Sequence[Sequence[str]], most: int = _MOST_ROWS) -> str:
    """Rows in columns. One that is empty throughout is left out."""
    kept = [at for at in range(len(header)) if any(row[at] for row in rows)]
    lines = [[" ".join(row[at].split())[: 2 * _WIDEST] for at in kept] for row in [header, *rows[:most]]]
    widths = [min(_WIDEST, max(map(len, column))) for column in zip(*lines, strict=True)]
    text = ["  " + "  ".join(map(str.ljust, line, widths)).rstrip() for line in lines]
    return "\n".join(text + [f"  and {len(rows) - most:,} more"] * (len(rows) > most))


def columns(document: Document) -> str:
    rows, before = [], None
    for name, header, meaning in document.understood:
        rows.append([name * (name != before), header, meaning])
        before = name
    return table(["table", "column", "read as"], rows)


def first_job(instance: Instance) -> str:
    """The job that the file names first, as it will be planned."""
    document, routing = instance.document, instance.routing
    main = document.table(document.schema.tables[0].name)
    named = [name for name in (*document.table("jobs")["job"][:1], *main["job"][:1]) if name in routing.jobs]
    job = routing.jobs.index(named[0]) if named else 0
    if isinstance(instance, ShopInstance):
        return _of_shop(instance, job)
    own = document.schema.tables[0].columns[1:]
    rows = [
        [_cell(instance, column.kind, main[column.name][row]) for column in own] for row in routing.rows_of_job(job)
    ]
    return f"First job: {routing.jobs[job]}\n" + table([column.name for column in own], rows, _MOST_STEPS)


def _cell(instance: Instance, kind: Kind, cell: object) -> str:
    if cell is None:
        return ""
    return instance.moment(instance.document.ticks(cell)) if kind is Kind.MOMENT else str(plain(cell))  # type: ignore[arg-type]


def _of_shop(instance: ShopInstance, job: int) -> str:
    shop, routing, unit = instance.data, instance.routing, instance.document.setting("unit")
    facts = [routing.jobs[job]]
    facts += [f"part {instance.parts[job]}"] * (instance.parts[job] is not None)
    facts += [f"{instance.quantities[job]} pieces"] * (instance.quantities[job] != 1)
    facts += [f"released {instance.moment(shop.release[job])}"] * bool(shop.release[job])
    facts += [f"due {instance.moment(shop.due[job])}"] * bool(shop.due[job] != NOT_DUE)
    facts += [f"weight {shop.weight[job] / shop.weight_scale:g}"] * bool(shop.weight[job] != shop.weight_scale)
    before, after = instance.links
    rows = []
    for operation in range(routing.first[job], routing.first[job + 1]):
        earlier = before[after == operation].tolist()
        named = [
            f"{routing.jobs[routing.job[o]]}/" * bool(routing.job[o] != job) + routing.operations[o]
            for o in earlier[:4]
        ]
        machines = [instance.names["machine"][number] for number in dict.fromkeys(shop.machine[operation].tolist())]
        own = shop.setups.own[operation] if shop.setups is not None and shop.setups.own is not None else [0]
        begun = shop.progress is not None and shop.progress.begun[operation]
        rows.append(
            [
                routing.operations[operation],
                ", ".join(machines[:4]) + f" and {len(machines) - 4} more" * (len(machines) > 4),
                _span(instance, own) * bool(max(own)),
                "begun" if begun else _span(instance, shop.time[operation]),
                instance.time(shop.wait[operation]) if shop.wait is not None and shop.wait[operation] else "",
                ", ".join(named + ["..."] * (len(earlier) > 4)),
            ]
        )
    header = ["operation", "on", "setup", f"work ({unit})" if unit else "work", "wait", "after"]
    return f"First job: {', '.join(facts)}\n" + table(header, rows, _MOST_STEPS)


def _span(instance: Instance, ticks: Sequence[int]) -> str:
    return " to ".join(f"{float(instance.time(tick)):.6g}" for tick in sorted({min(ticks), max(ticks)}))
