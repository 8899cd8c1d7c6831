"""The tables and settings of an assembly instance, and the columns of its schedules."""

from jaxsched.problems.document import Column, Kind, Layout, Schema
from jaxsched.problems.routing import JOB, MACHINE, OPERATION, RELEASE, TIME

_PRODUCT = Column("product", Kind.NAME)
_VEHICLE = Column("vehicle", Kind.NAME, synonyms=("truck",))
_SPEED = Column("speed", Kind.COUNT, synonyms=("level", "speed level"))

SCHEMA = Schema(
    (
        Layout("operations", (JOB, OPERATION, MACHINE, TIME, RELEASE)),
        Layout("jobs", (JOB, _PRODUCT, Column("mass", Kind.NUMBER, synonyms=("weight", "load")))),
        Layout("products", (_PRODUCT, Column("time", Kind.DURATION, synonyms=("assembly time", "duration")))),
        Layout("machines", (MACHINE, Column("power", Kind.NUMBER, synonyms=("processing power", "kw")))),
        Layout("vehicles", (_VEHICLE,)),
        Layout(
            "speeds",
            (
                _SPEED,
                Column("time", Kind.DURATION, synonyms=("travel time", "duration")),
                Column("energy", Kind.NUMBER, synonyms=("kj",)),
            ),
        ),
    ),
    (
        Column("capacity", Kind.NUMBER),
        Column("return_time", Kind.DURATION),
        Column("return_energy", Kind.NUMBER, False, default=0),
        Column("cargo_energy", Kind.NUMBER, False, default=0),  # for each unit of mass that is carried
        Column("idle_power", Kind.NUMBER, False, default=0),
        Column("release_power", Kind.NUMBER, False, default=0),
        Column("assembly_idle_power", Kind.NUMBER, False, default=0),
        Column("turn_offs", Kind.COUNT, False, default=0),
        Column("switch_energy", Kind.NUMBER, False, default=0),
        Column("switch_time", Kind.DURATION, False, default=0),
        Column("switch_spacing", Kind.DURATION, False, default=0),
    ),
)

ENERGY_TERMS = ("energy_release", "energy_processing", "energy_idle", "energy_transport", "energy_assembly")

PLAN_COLUMNS = (
    Column("product", Kind.NAME, required=False),
    Column("trip", Kind.COUNT),
    _VEHICLE,
    _SPEED,
    *(Column(name, Kind.MOMENT) for name in ("depart", "arrive", "back", "assembly_start", "assembly_end")),
    Column("turned_off", Kind.COUNT, required=False),
    *(Column(name, Kind.NUMBER, required=False) for name in ENERGY_TERMS),
)
