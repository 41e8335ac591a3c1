"""The kernels need no particular processor: they compile for ARM, and run without wide vectors."""

import json
import os
import subprocess
import sys

import numpy as np
import pytest

from limfb_core import evaluate
from tests.harness import ROOT

pytestmark = pytest.mark.slow

LINKS = (
    "n=32&nt=2&nr=1",
    "codebook=random&n=2&nt=16&nr=1",
    "codebook=nr-type1&channel=cdl-c&nt=8&nr=2&subbands=2&rank=2&mcs=lte&precision=0.1",
)
ON_A_GENERIC_PROCESSOR = """
import gc, json, re, sys
from llvmlite import binding as llvm
from numba.core.dispatcher import Dispatcher
import limfb_core

answers = [dict(limfb_core.evaluate(link)) for link in sys.argv[1:]]
llvm.initialize_all_targets()
llvm.initialize_all_asmprinters()
arm = llvm.Target.from_triple("aarch64-unknown-linux-gnu").create_target_machine(opt=1)
packed = {}
for kernel in [each for each in gc.get_objects() if type(each).__mro__.count(Dispatcher)]:
    for code in kernel.inspect_llvm().values() if "limfb" in kernel.py_func.__module__ else ():
        if "<8 x float>" in code:
            # The host's code generator has rewritten numba's reference counting in place.
            code = code.replace("llvm.x86.atomic", "count_references")
            module = llvm.parse_assembly(re.sub(r'"target-(cpu|features)"="[^"]*"', "", code))
            module.triple, module.data_layout = arm.triple, str(arm.target_data)
            packed[kernel.__name__] = ".4s" in arm.emit_assembly(module) and ".x86." not in code
print(json.dumps([answers, packed]))
"""


@pytest.fixture(scope="module")
def generic_run(tmp_path_factory):
    """Its answer for each link, and for each kernel with packs whether they became NEON."""
    folder = tmp_path_factory.mktemp("generic")
    settings = {"NUMBA_CPU_NAME": "generic", "NUMBA_CPU_FEATURES": ""}
    settings |= {"NUMBA_CACHE_DIR": f"{folder}/kernels", "LIMFB_CACHE_DIR": f"{folder}/cache"}
    command = sys.executable, "-c", ON_A_GENERIC_PROCESSOR, *LINKS
    answers, packed = json.loads(
        subprocess.check_output(command, cwd=ROOT, env=os.environ | settings)
    )
    return dict(zip(LINKS, answers, strict=True)), packed


def test_the_packs_become_arms_vectors(generic_run):
    _, packed = generic_run
    assert len(packed) >= 4, packed
    assert [name for name, is_neon in packed.items() if not is_neon] == []


@pytest.mark.parametrize("link", LINKS)
def test_a_generic_processor_gives_the_same_answers(generic_run, link):
    generic, native = generic_run[0][link], evaluate(link)
    # Rounding differs without fused multiply-adds, which may tip a near tie between beams.
    for name, error in native.standard_errors.items():
        if error and name in ("gain_exact", "throughput", "goodput", "change_probability"):
            assert np.abs(generic[name] - native[name]) < error / 10, name
