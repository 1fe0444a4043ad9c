"""The script that makes .venv, against stand-ins for Python that install nothing."""

import shutil
import subprocess
import sys

import pytest

from support import ROOT

# Answers questions about itself as a Python of the given version would, and logs all else.
STAND_IN = """#!{bash}
case $1 in
  -c) exec "{python}" -S -c "import sys; sys.version_info = {version}; sys.abiflags = '{flags}'
sys.modules['ensurepip'] = sys if {has_venv} else None
$2" ;;
  --version) echo "Python {version}" ;;
  *) echo "{name} $*" >>"{log}"
     if [ "$2" = venv ]; then
       rm -rf "$4"; mkdir -p "$4/bin" "$4/lib/python3/site-packages"; cp "$0" "$4/bin/python"
     fi
     if [ "$2" = pip ] && [ -n "$OFFLINE" ]; then exit 1; fi ;;
esac
"""


class Machine:
    """A clone, and a PATH that holds only the stand-ins and a few shell tools."""

    def __init__(self, directory):
        self.clone, self.bin, self.log = (directory / one for one in ("my clone", "bin", "log"))
        self.clone.mkdir()
        self.bin.mkdir()
        for name in (".setup", "pyproject.toml", "requirements.lock", "requirements-run.lock"):
            shutil.copy(ROOT / name, self.clone)
        for tool in ("cat", "cksum", "cp", "dirname", "mkdir", "rm", "touch", "tr", "xargs"):
            (self.bin / tool).symlink_to(shutil.which(tool))

    def add(self, name, script):
        (self.bin / name).write_text(script)
        (self.bin / name).chmod(0o755)

    def add_python(self, name, minor, flags="", has_venv=True):
        fields = {"name": name, "version": (3, minor, 0), "flags": flags, "has_venv": has_venv}
        bash = shutil.which("bash")
        self.add(name, STAND_IN.format(bash=bash, python=sys.executable, log=self.log, **fields))

    def set_up(self, purpose="run", **variables):
        """The exit status, the messages, and the commands that the Pythons were given."""
        self.log.write_text("")
        done = subprocess.run(
            [shutil.which("bash"), "-c", f"set -euo pipefail; source ./.setup {purpose}"],
            cwd=self.clone,
            env={"PATH": str(self.bin), **variables},
            capture_output=True,
            text=True,
        )
        return done.returncode, done.stderr, self.log.read_text()


@pytest.fixture
def machine(tmp_path):
    return Machine(tmp_path)


@pytest.mark.parametrize(
    ("default", "chosen"),
    [
        ({"minor": 13}, "python3"),
        ({"minor": 10}, "python3.12"),
        ({"minor": 14}, "python3.12"),
        ({"minor": 15}, "python3.12"),
        ({"minor": 13, "flags": "t"}, "python3.12"),
        ({"minor": 13, "has_venv": False}, "python3.12"),
    ],
)
def test_a_python_with_wheels_is_preferred(machine, default, chosen):
    machine.add_python("python3", **default)
    machine.add_python("python3.12", 12)
    status, messages, commands = machine.set_up()
    assert (status, "compiler" in messages) == (0, False)
    assert commands.startswith(f"{chosen} -m venv")


def test_a_python_without_wheels_is_tried_with_a_warning(machine):
    machine.add_python("python3", 14)
    status, messages, _ = machine.set_up()
    assert status == 0
    assert "no wheels" in messages and "PYTHON=/path/to/python" in messages


def test_the_users_choice_is_kept(machine):
    machine.add_python("python3", 12)
    machine.add_python("my python", 14)
    assert machine.set_up(PYTHON="my python")[2].startswith("my python -m venv")


def test_an_old_python_or_glibc_is_refused(machine):
    machine.add_python("python3", 10)
    status, messages, commands = machine.set_up()
    assert (status, commands, "needs Python 3.11" in messages) == (1, "", True)
    machine.add_python("python3", 12)
    machine.add("getconf", "#!/bin/sh\necho glibc 2.17")
    status, messages, commands = machine.set_up()
    assert (status, commands, "need 2.28" in messages) == (1, "", True)
    machine.add("getconf", "#!/bin/sh\necho glibc 2.28")
    assert machine.set_up()[0] == 0


def test_each_part_is_installed_once_and_again_after_a_change(machine):
    machine.add_python("python3", 12)
    assert machine.set_up(OFFLINE="1")[0] == 1
    for _ in range(2):
        commands = machine.set_up("run")[2]
        assert "/requirements-run.lock" in commands and "/requirements.lock" not in commands
        commands = machine.set_up("test")[2]
        assert "/requirements.lock" in commands and "-m venv" not in commands
        assert machine.set_up("run") == machine.set_up("test") == (0, "", "")
        with (machine.clone / "requirements-run.lock").open("a") as lock:
            lock.write("another==1\n")


def test_the_environments_python_keeps_its_bytecode_even_if_told_not_to(machine):
    machine.add_python("python3", 12)
    machine.set_up()
    packages = machine.clone / ".venv" / "lib" / "python3" / "site-packages"
    (packages / "module.py").touch()
    code = f"import site; site.addsitedir({str(packages)!r}); import module"
    environment = {"PYTHONDONTWRITEBYTECODE": "1"}
    subprocess.run([sys.executable, "-S", "-c", code], env=environment, check=True)
    assert list(packages.glob("__pycache__/module.*.pyc"))
