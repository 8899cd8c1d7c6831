"""A batch on its way to a Ray worker, with the user's code that it needs. No disk need be shared."""

import dataclasses
import io
import sys
import types
from typing import Any, NamedTuple

import jax

import jaxsched
from jaxsched import kernels, problems
from jaxsched.engine.memory import make_room
from jaxsched.engine.parameters import Parameters
from jaxsched.errors import InputError
from jaxsched.problems.model import Model
from jaxsched.studies import batches, own_code
from jaxsched.studies.batches import Batch
from jaxsched.studies.trials import Results, kernels_at_work


class Parcel(NamedTuple):
    version: str
    working: list[bool]  # the kinds of kernel that the results depend on
    switched: bool  # a run is the same as on the machine that asks for it, whatever the worker's own setting
    accelerated: bool
    sources: dict[str, own_code.Source]
    batch: bytes  # can be opened only once `sources` are installed


def packed(batch: Batch) -> Parcel:
    from ray import cloudpickle

    class Packer(cloudpickle.CloudPickler):
        def reducer_override(self, value: object) -> Any:
            if isinstance(value, Model) and value.name in problems.NAMES and value is problems.model(value.name):
                return problems.model, (value.name,)  # a copy would not match the worker's compiled programs
            if isinstance(value, type) and issubclass(value, Parameters) and not _importable(value):
                return _by_value(value)
            return super().reducer_override(value)

    file = io.BytesIO()
    Packer(file).dump(batch)
    working = kernels_at_work() if batch.trial.depends_on_kernels else []
    setting = kernels.switched.value
    return Parcel(jaxsched.__version__, working, setting, batch.accelerated, own_code.sources(), file.getvalue())


def _importable(kind: type) -> bool:
    return kind.__module__ != "__main__" and getattr(sys.modules.get(kind.__module__), kind.__name__, None) is kind


def _by_value(kind: Any) -> tuple[Any, ...]:
    """An algorithm of a script or a notebook.

    cloudpickle would make the class empty and fill it in later, by when it is a pytree without its parameters.
    """
    annotated = vars(kind).get("__annotations__", {})
    fields = {
        field.name: (field.default, dict(field.metadata))
        for field in dataclasses.fields(kind)
        if field.name in annotated
    }
    generated = {"__init__", "__repr__", "__eq__", "__hash__", "__setattr__", "__delattr__", "__replace__"}
    members = {
        name: member
        for name, member in vars(kind).items()
        if name not in {*fields, *generated} and (not name.startswith("__") or isinstance(member, types.FunctionType))
    }
    return _declared, (kind.__name__, kind.__bases__, fields), members, None, None, _fill


def _declared(name: str, bases: tuple[type, ...], fields: dict[str, tuple[Any, dict[str, Any]]]) -> type:
    declared = {field: dataclasses.field(default=default, metadata=about) for field, (default, about) in fields.items()}
    return type(name, bases, declared | {"__annotations__": dict.fromkeys(fields, Any), "__module__": "__main__"})


def _fill(kind: type, members: dict[str, Any]) -> None:
    for name, member in members.items():
        setattr(kind, name, member)


def work(parcel: Parcel) -> Results:
    """On the worker. Each job brings its key, so that the results are filed as the study expects."""
    from ray import cloudpickle

    if parcel.version != jaxsched.__version__:
        raise InputError(f"a worker has jaxsched {jaxsched.__version__}. Install {parcel.version} on every node.")
    if not parcel.accelerated:  # Ray hides no GPU from a task that asks for none, and JAX would take its memory
        jax.config.update("jax_platforms", "cpu")
    own_code.install(parcel.sources)
    make_room()
    with kernels.switched(parcel.switched):
        batch = cloudpickle.loads(parcel.batch)
        if parcel.working and parcel.working != kernels_at_work():
            raise InputError(
                "the CPU kernels work here or on a worker, but not on both, so auto would differ. Install the same "
                "packages on every node, or set JAXSCHED_KERNELS=off for the study."
            )
        return batches.execute(batch)
