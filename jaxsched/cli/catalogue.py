"""jaxsched list"""

import json
import textwrap
from typing import Any

from jaxsched.cli.options import AsJson


def catalogue(as_json: AsJson = False) -> None:
    """List the problems with their objectives, and the algorithms with their parameters."""
    from jaxsched import algorithms, problems
    from jaxsched.instances import generators

    models = {name: problems.model(name) for name in problems.NAMES}
    listed: dict[str, Any] = {
        "problems": {
            name: {
                "summary": model.summary,
                "objectives": list(model.objectives),
                "decoders": list(model.decoders),
                "generator": generators.recipe(name).described(),
            }
            for name, model in models.items()
        },
        "algorithms": {
            name: {
                "summary": entry.summary,
                "problems": list(entry.problems or problems.NAMES),
                "parameters": entry.method.described(),
            }
            for name, entry in algorithms.REGISTRY.items()
        },
    }
    if as_json:
        print(json.dumps(listed, indent=2))
        return
    for heading, entries in listed.items():
        print(heading.capitalize())
        for name, entry in entries.items():
            print(f"  {name}: {entry.pop('summary')}")
            for topic, items in entry.items():
                if isinstance(items, dict):
                    items = [f"{key}={about['default']}" for key, about in items.items() if about["default"] != ""]
                line = f"{topic}: {'all' if items == list(problems.NAMES) else ', '.join(items)}"
                print(textwrap.fill(line, 100, initial_indent=" " * 6, subsequent_indent=" " * 8))
        print()
    print("jaxsched list --json also says what each parameter means.")
