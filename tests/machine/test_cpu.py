"""The choice of instruction sets, against what Linux says of the processor."""

import platform
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from colorot._machine import cpu

pytestmark = pytest.mark.skipif(
    (sys.platform, platform.machine()) != ("linux", "x86_64"), reason="reads /proc/cpuinfo"
)


def expected_sets():
    flags = set(Path("/proc/cpuinfo").read_text().split())
    avx2 = {"avx2", "fma"} <= flags
    return ["baseline"] + ["avx2"] * avx2 + ["avx512"] * (avx2 and {"avx512f", "avx512dq"} <= flags)


def test_instruction_sets_are_the_processors():
    assert cpu.instruction_sets() == expected_sets()


@pytest.mark.skipif(not shutil.which("cc"), reason="needs a compiler")
def test_detection_works_as_clang_builds_it_on_windows(tmp_path):
    """There _MSC_VER is defined, and the compiler's own library is not linked."""
    source = (Path(__file__).parents[2] / "src/colorot/_machine/cpu.pyx").read_text()
    (detection,) = (block for block in source.split('"""') if "int vector_level(void)" in block)
    (tmp_path / "level.c").write_text(detection + "int main(void) { return vector_level(); }")
    command = ["cc", "-D_MSC_VER=1940", "-nodefaultlibs", "level.c", "-lc", "-o", "level"]
    subprocess.run(command, cwd=tmp_path, check=True)
    assert subprocess.run([tmp_path / "level"]).returncode == len(expected_sets()) - 1
