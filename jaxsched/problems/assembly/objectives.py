"""The end of the last assembly, and the energy of all three stages in kJ."""

from jaxsched.problems.assembly import bounds
from jaxsched.problems.assembly.tables import ENERGY_TERMS
from jaxsched.problems.model import Objective

OBJECTIVES = {
    "makespan": Objective(
        lambda plant, schedule: schedule.makespan,
        ceiling=lambda instance: bounds.horizon(instance.data),
        floor=lambda instance: bounds.least_makespan(instance.data),
    ),
    "energy": Objective(
        lambda plant, schedule: schedule.energy,
        ceiling=lambda instance: bounds.most_energy(instance.data),
        per_unit=lambda instance: instance.scales[ENERGY_TERMS[0]],
        floor=lambda instance: bounds.least_energy(instance.data),
    ),
}
