"""Machine code must change no result, and nothing that goes wrong with it may stop a program."""

import shutil
import stat

import casadi as ca
import pytest
from typer.testing import CliRunner

from supervisor import Supervisor
from supervisor.cli.main import build_app
from supervisor.config import parse_reactor
from supervisor.model import kernel
from supervisor.model.kernel import Kernel, machine_code
from tests.support.batch import Loop

needs_compiler = pytest.mark.skipif(not shutil.which("cc"), reason="there is no C compiler")

SMALL = """
name: small
vessel: {volume: 4 m^3, heat_capacity: 4000 kJ/m^3/K, ua: 32 kW/K +- 30%, temperature: 47 degC,
         max_temperature: 87 degC}
jacket: {setpoint: 47 degC, min: 17 degC, time_constant: 120 s}
charge: {A: 4 mol/L}
models:
  only:
    reactions:
      - {equation: A -> B, k: 1e-4 1/s, at: 47 degC, activation_energy: 87 kJ/mol,
         enthalpy: -115 kJ/mol}
sensors:
  TI-101: {measures: temperature, unit: degC, noise: 0.1 K}
control: {mode: closed_loop}
"""


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    monkeypatch.setattr(kernel, "_compiled", type(kernel._compiled)())
    return tmp_path / "exoguard"


def scaled(factor):
    x = ca.SX.sym("x")
    made = Kernel(ca.Function("scaled", [x], [factor * x]))
    made.inputs[0][0] = 2.0
    made.run()
    return made.outputs[0][0]


def is_compiled(factor, *, build):
    with machine_code(build=build) as met:
        assert scaled(factor) == 2 * factor
    return list(met.values()) == [None]


def test_nothing_is_compiled_unless_asked_for(cache):
    assert scaled(3) == 6
    assert not is_compiled(3, build=False)
    assert not cache.exists()


@needs_compiler
def test_the_cache_is_private_keyed_by_the_equations_and_needs_no_compiler(cache, monkeypatch):
    assert is_compiled(3, build=True)
    assert stat.S_IMODE(cache.stat().st_mode) == 0o700
    monkeypatch.setenv("PATH", "")
    assert is_compiled(3, build=False)
    assert not is_compiled(3 + 1e-15, build=True)
    assert len(list(cache.iterdir())) == 1


@needs_compiler
def test_a_service_never_runs_the_compiler(cache):
    cache.mkdir(0o700)
    assert not is_compiled(3, build=False)
    assert not list(cache.iterdir())


@needs_compiler
def test_a_damaged_library_is_not_loaded_and_is_made_again(cache):
    assert is_compiled(3, build=True)
    (library,) = cache.iterdir()
    half = library.read_bytes()[:5000]
    library.unlink()  # it may still be mapped
    library.write_bytes(half)
    assert not is_compiled(3, build=False)
    assert is_compiled(3, build=True)


@needs_compiler
@pytest.mark.parametrize("flaw", ["shared", "link", "file"])
def test_a_cache_that_is_not_a_private_folder_is_not_used(cache, flaw):
    assert is_compiled(3, build=True)
    if flaw == "shared":
        cache.chmod(0o770)
    else:
        elsewhere = cache.rename(cache.with_name("elsewhere"))
        cache.symlink_to(elsewhere) if flaw == "link" else cache.touch(0o600)
    assert not is_compiled(3, build=True)


def compile_small(folder):
    (folder / "small.yaml").write_text(SMALL)
    return CliRunner().invoke(build_app("compile"), ["compile", str(folder / "small.yaml")])


def test_the_command_says_why_a_file_stays_interpreted(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", "")
    done = compile_small(tmp_path)
    assert done.exit_code == 1
    assert "stays interpreted" in done.output
    assert "'cc'" in done.output


@pytest.mark.slow
@needs_compiler
def test_a_runaway_gets_the_same_statuses_and_no_step_looks_for_a_file(tmp_path, monkeypatch):
    def statuses():
        loop = Loop(Supervisor(parse_reactor(SMALL)), activity=1.5, cooling=0.5)
        return loop.run(600, lambda samples: samples[:1])

    interpreted, looked_for, ran = statuses(), [], set()
    assert compile_small(tmp_path).exit_code == 0
    buffer = ca.Function.buffer
    monkeypatch.setattr(kernel, "_library", lambda *wanted: looked_for.append(wanted))
    monkeypatch.setattr(ca.Function, "buffer", lambda f: ran.add(f.class_name()) or buffer(f))
    assert statuses() == interpreted
    assert any(status.command.acts for status in interpreted)
    assert ran == {"External"}
    assert not looked_for
