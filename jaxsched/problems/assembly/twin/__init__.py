"""The CPU twin of the decoder, with one genome in each vector lane. Its arrays are flat, lanes last."""

from jaxsched.problems.assembly.twin.joining import Timetable, ends, scratch, timetable

__all__ = ["Timetable", "ends", "scratch", "timetable"]
