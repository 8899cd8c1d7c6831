import os
import signal
from pathlib import Path

import jax
import pytest
from hypothesis import HealthCheck, settings

from jaxsched import compiling
from jaxsched.cli import main, startup

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, max_examples=25, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")
# The tests spend their time compiling small programs. CI solves the examples with XLA's defaults too.
quick = [f"--{option}={str(value).lower()}" for option, value in compiling.QUICK.items()]
os.environ.setdefault("XLA_FLAGS", " ".join(["--xla_backend_optimization_level=0", *quick]))
startup.keep_compiled_programs()
signal.signal(signal.SIGINT, signal.default_int_handler)  # a shell makes its background jobs ignore Ctrl-C


def pytest_addoption(parser):
    parser.addoption("--data", help="the folder of public benchmarks; also JAXSCHED_DATA")


@pytest.fixture(scope="session")
def data(request):
    folder = request.config.getoption("--data") or os.environ.get("JAXSCHED_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("the public benchmarks are absent; give their folder as --data or JAXSCHED_DATA")
    return Path(folder).resolve()


@pytest.fixture
def cli(capsys):
    """Run the command line in this process, and return its exit code, output and error output."""

    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return stop.value.code, *capsys.readouterr()

    return run


@pytest.fixture
def key():
    return jax.random.key(0)
