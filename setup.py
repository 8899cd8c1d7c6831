"""Finds the packages. All other settings are in pyproject.toml."""

from setuptools import find_packages, setup

# `algorithms` and `instances` lie at the top of the checkout, and install inside `jaxsched`.
found = find_packages(include=["jaxsched*", "algorithms*", "instances*"])
setup(packages=sorted({name if name.startswith("jaxsched") else f"jaxsched.{name}" for name in found}))
