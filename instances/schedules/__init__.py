"""Schedules as tables in the user's names and unit, written and read back."""

from jaxsched.instances.formats.delimited import as_csv
from jaxsched.instances.schedules.frames import in_units, plan_frame
from jaxsched.instances.schedules.schedule_reading import Checked, check_table, read_starts

__all__ = ["Checked", "as_csv", "check_table", "in_units", "plan_frame", "read_starts"]
