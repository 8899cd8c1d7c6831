"""The note on each header of a workbook, which tells a planner what to put under it."""

from jaxsched.problems.document import NOTE, Document

_MOMENT = "A date and time, or a number in the unit since the start."
_FACT = "It may stand in the sheet 'jobs', or on any of the job's rows."
_WHOSE = "Leave machine and worker empty for the whole shop."

# By column, or by table and column where the meaning differs.
_NOTES = {
    "job": "The order's name or number.",
    "operation": "The step's name or number. Numbered steps run in the order of their numbers, others as the rows go.",
    "machine": "A machine, or a work centre for any of its machines.",
    "worker": "A worker's name.",
    "time": "A duration, in the unit that the sheet 'settings' names.",
    "release": f"The job cannot start before this. {_MOMENT} {_FACT}",
    "due": f"When the job should be complete. Later counts as tardiness. {_MOMENT}",
    "latest_end": f"A hard deadline: no plan ends the job later. {_MOMENT}",
    "weight": "How much the job's lateness counts. The default is 1.",
    "family": "Jobs of one family need no changeover between them. See the sheet 'setups'.",
    "part": "The part whose routing the job follows, from the sheet 'operations'.",
    "quantity": "The number of pieces. The default is 1.",
    "parent": "The job that this one goes into, which starts after it.",
    "operations.job": "The order that these steps belong to. Leave it empty on the routing of a part.",
    "operations.part": "The part whose routing this is. Orders for it go into the sheet 'jobs'.",
    "operations.machine": "A machine or a work centre. For a choice, give a row for each, with its own time.",
    "operations.worker": "Only if this step needs this very worker. Else use the sheet 'skills'.",
    "operations.time": "The time for the whole job, whatever its quantity, in the unit of the sheet 'settings'.",
    "time_per_piece": "The work is time + quantity x time_per_piece. Either may be empty.",
    "setup": "A setup before each job, on top of any changeover. It may run before the job arrives.",
    "tool": "A tool that is held from the start of the setup to the end. See the sheet 'tools'.",
    "after": "The steps that this one follows, as in 10, 20. A job with any such link has only the listed ones.",
    "earliest_start": f"This step cannot start before this, such as the day its material comes. {_MOMENT}",
    "wait": "Clock time that must pass before the next step starts, such as cooling or drying.",
    "max_wait": "The next step starts at most this much clock time after this one. 0 means at once.",
    "pause": "no: the work must lie within one open stretch, and cannot go on in the next shift.",
    "time_low": "The shortest that the work may take, for the risk of a plan.",
    "time_high": "The longest that the work may take, for the risk of a plan.",
    "status": "done, running or pinned. Leave it empty for work that is still to be planned.",
    "actual_start": f"When the step began, or when a pinned one must begin. {_MOMENT}",
    "actual_end": f"When the step ended, or when a running one will. {_MOMENT}",
    "quantity_done": "The pieces that a running step has made so far.",
    "machines.machine": "A machine's name. One that the operations name need not be listed.",
    "group": "The work centre that it belongs to. Naming that means any of its machines.",
    "machines.count": "So many alike machines: Oven with 2 is Oven 1 and Oven 2, as the work centre Oven.",
    "unlimited": "yes: it takes any number of jobs at once, round the clock, as an outside supplier does.",
    "attended": "setup: a worker is needed for the setup alone. The default is all.",
    "cost": "Per unit of time of setups and work, for the objective cost.",
    "power": "Per unit of time of setups and work, for the objective energy.",
    "idle_power": "Per unit of open time in which it waits between two jobs, for the objective energy.",
    "skills.machine": "A machine or work centre that the worker can run. It then needs one of its listed workers.",
    "tools.tool": "A tool that operations share, such as a jig or a die.",
    "tools.count": "How many there are. The default is 1.",
    "precedences.job": "The job that has to wait.",
    "precedences.operation": "Its step that has to wait. Empty means each of its first steps.",
    "after_job": "The job that it waits for.",
    "after_operation": "The step that it waits for. Empty means each of that job's last steps.",
    "days": "Mon-Fri, Sat or Mon, Wed: the row repeats each week. Leave it empty for a shift with dates.",
    "shifts.machine": f"A machine's own weekly rows replace the general ones. {_WHOSE}",
    "shifts.worker": "A worker with no shifts is always there.",
    "shifts.start": "A time of day such as 06:00, or a date and time for one extra shift.",
    "shifts.end": "A time of day, or a date and time. 22:00 to 06:00 ends the next day.",
    "downtime.machine": f"The machine or work centre that stands still. {_WHOSE}",
    "downtime.worker": "The worker who is away.",
    "downtime.start": f"{_MOMENT} The same date in start and end is that whole day.",
    "downtime.end": f"{_MOMENT} A date without a time is 00:00 of that day.",
    "holidays.machine": f"The machine or work centre that is closed. {_WHOSE}",
    "holidays.worker": "The worker who has the days off.",
    "date": "One whole day. For several, use start and end.",
    "holidays.start": "The first day.",
    "holidays.end": "The last day, which is closed too.",
    "setups.from": "The family that ran before. Empty means a machine's first job.",
    "setups.to": "The family that runs next.",
    "setups.time": "The changeover between the two.",
    "setups.machine": "The machine or work centre that it holds for. Empty means all.",
    "transfers.from": "The machine or work centre that a job leaves.",
    "transfers.to": "The one that it goes to.",
    "transfers.time": "The time on the way.",
    "progress.machine": "Where the step ran or runs, or must run if it is pinned.",
    "progress.start": f"When it began, or must begin if it is pinned. {_MOMENT}",
    "progress.end": f"When it ended, or will end. {_MOMENT}",
    "settings.setting": "unit: of all durations. start: the date of time 0. objectives: what to aim at, with commas.",
    "settings.value": "Leave it empty for the default.",
}
_SHOPS = ("flexible", "pickup", "dual-resource")
_EVERYWHERE = ("job", "operation", "time")  # these mean the same in the other problems


def of(document: Document) -> dict[tuple[str, str], str]:
    """By sheet and header."""
    notes = {("settings", header): _NOTES[f"settings.{header}"] for header in ("setting", "value")}
    for layout in document.schema.tables:
        for name in (column.name for column in layout.columns):
            if document.problem in _SHOPS:
                notes[layout.name, name] = _NOTES.get(f"{layout.name}.{name}") or _NOTES.get(name, "")
            elif name in _EVERYWHERE:
                notes[layout.name, name] = _NOTES[name]
        for header in document.table(layout.name).notes:
            notes[layout.name, NOTE + header] = f"A column that begins with '{NOTE}' only goes on the work lists."
    return notes
