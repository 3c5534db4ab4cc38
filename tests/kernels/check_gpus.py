#!/usr/bin/env python3
"""Compiles every GPU kernel for NVIDIA and AMD cards, without a card, and prints what each takes.

    check_gpus.py LIBCLC_FOLDER

It fails on a spill, on scratch memory, on too much local memory, on an array parameter, and if the
machine code of `pairs` is too long at the usual interpolation.
The front end is Clang's, so a driver's may differ a little.
"""
import concurrent.futures
import os
import re
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

KERNELS = Path(__file__).resolve().parents[2] / "kernels"
NVIDIA, AMD = ("sm_89", "sm_90"), ("gfx90a", "gfx1100")
# NVIDIA's compiler is held to these, as by host/correlator/backend/fused/fused.c. AMD's takes as
# many as the kernel's local memory leaves it anyway.
MOST_REGISTERS, FEW_REGISTERS = 128, 64
WARPS, INSTRUCTION_BYTES, MOST_WARP_INSTRUCTIONS = 8, 16, 25000


@dataclass(frozen=True)
class Program:
    name: str
    options: str = ""
    local_bytes: int = 32 << 10
    lean: tuple[str, ...] = ()  # the kernels that get FEW_REGISTERS


def fused(folded, repeated, phases, half):
    return Program(
        "fused", f"-DFOLDED={folded} -DREPEATED={repeated} -DPHASES={phases} -DHALF_SHEET={half}",
        (28 if half else 48) << 10, ("spectra",) * (not repeated) + ("pairs",))


# Between them the fused ones have every value of every option.
PROGRAMS = [fused(1, 0, 2, 0), fused(1, 1, 8, 1), fused(0, 0, 1, 0), fused(0, 0, 4, 1),
            Program("fused_track", "-DFOLDED=1"), Program("fused_track", "-DFOLDED=0"),
            Program("clfft"), Program("clfft_track"), Program("gpu_iq"), Program("detect"),
            Program("gpu_beam", "-DLANES=1 -DITEMS=64 -DRUN=1"),
            Program("canary"), Program("fma", "-DCHAINS=12 -DVECTOR=float")]


@dataclass
class Use:
    kernel: str
    registers: int
    scratch_bytes: int
    local_bytes: int
    warp_instructions: int = 0


def run(*command):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, check=False)
    if done.returncode != 0:
        sys.exit(f"{' '.join(map(str, command))} failed:\n{done.stderr}")
    return done.stdout + done.stderr


def assembly(program, library, *target):
    return run("clang-19", "-x", "cl", "-cl-std=CL1.2", "-O3", "-S", "-Wall", "-Werror",
               "-Wno-unused-function", "-Wno-linker-warnings", "-Xclang", "-mlink-builtin-bitcode",
               "-Xclang", library, *target, "-I", KERNELS, *program.options.split(), "-o", "-",
               KERNELS / f"programs/{program.name}.cl")


def number(pattern, text):
    found = re.search(pattern, text)
    return int(found[1]) if found else 0


def on_nvidia(program, libclc, folder):
    """Each warp runs an instruction of a kernel without loops at most once."""
    source, cubin = Path(folder, "kernels.ptx"), Path(folder, "kernels.cubin")
    ptx = assembly(program, libclc / "nvptx64--nvidiacl.bc", "-target", "nvptx64--nvidiacl",
                   f"-march={NVIDIA[0]}", "-nogpulib")
    source.write_text(ptx)
    for kernel, body in re.findall(r"\.entry (\w+)\((.*?)^}", ptx, re.S | re.M):
        limit = FEW_REGISTERS if kernel in program.lean else MOST_REGISTERS
        for card in NVIDIA:
            log = run("ptxas", "-v", f"-arch={card}", f"-maxrregcount={limit}", "-e", kernel,
                      source, "-o", cubin)
            use = Use(kernel, int(re.search(r"Used (\d+) registers", log)[1]),
                      int(re.search(r"(\d+) bytes stack frame", log)[1]),
                      number(r"(\d+) bytes smem", log))
            if kernel == "pairs" and re.search("-DPHASES=[12] ", program.options):
                size = re.search(r"\.text\.pairs +PROGBITS +\w+ \w+ (\w+)",
                                 run("readelf", "-SW", cubin))[1]
                use.warp_instructions = (sys.maxsize if "Loop Header" in body else
                                         WARPS * int(size, 16) // INSTRUCTION_BYTES)
            yield card, use


def on_amd(program, libclc):
    for card in AMD:
        text = assembly(program, libclc / f"{card}-amdgcn-mesa-mesa3d.bc", "-target",
                        "amdgcn-mesa-mesa3d", f"-mcpu={card}", "-nogpulib")
        for kernel, info in re.findall(r"^\t\.size\t(\w+),[^\n]*\n(?:(?!\t\.size).)*?"
                                       r"; Kernel info:(.*?); Occupancy", text, re.S | re.M):
            yield card, Use(kernel, *(int(re.search(rf"; {name}: (\d+)", info)[1])
                                      for name in ("NumVgprs", "ScratchSize", "LDSByteSize")))


def faults_of(program, use):
    limits = [("bytes of scratch memory or spills", use.scratch_bytes, 0),
              ("bytes of local memory", use.local_bytes, program.local_bytes),
              ("warp instructions", use.warp_instructions, MOST_WARP_INSTRUCTIONS)]
    return [f"{value} {what}, over {limit}" for what, value, limit in limits if value > limit]


def check(program, libclc):
    """The lines of the table, and those of its faults."""
    with tempfile.TemporaryDirectory() as folder:
        uses = [*on_nvidia(program, libclc, folder), *on_amd(program, libclc)]
    label = f"{program.name} {program.options}".strip()
    kernels = dict.fromkeys(use.kernel for _, use in uses)
    faults = [f"{label}: {use.kernel} on {card} has {fault}"
              for card, use in uses for fault in faults_of(program, use)]
    if not kernels or len(uses) != len(kernels) * len(NVIDIA + AMD):
        faults.append(f"{label}: the compilers do not report the same kernels")
    lines = [label]
    for kernel in kernels:
        own = [use for _, use in uses if use.kernel == kernel]
        lines.append(f"  {kernel:16}" + "".join(f"{use.registers:9}" for use in own)
                     + f"{max(use.local_bytes for use in own):9}"
                     + f"{max(use.warp_instructions for use in own) or '':>9}")
    return lines, faults


def array_parameters():
    """Clang takes them, but not NVIDIA's own compiler: see common/prelude.cl."""
    return [f"{path.relative_to(KERNELS)}: {name} has an array for a parameter"
            for path in sorted(KERNELS.glob("*/*.cl"))
            for name in re.findall(r"^\w[\w *]* \*?(\w+)\([^;{)]*\[", path.read_text(), re.M)]


def main(libclc):
    unchecked = ({path.stem for path in KERNELS.glob("programs/*.cl")}
                 - {program.name for program in PROGRAMS}
                 - {"vector", "vector_iq", "vector_beam"})
    faults = [f"programs/{name}.cl is not in this script's list" for name in sorted(unchecked)]
    faults += array_parameters()
    print(f"{'registers':18}" + "".join(f"{card:>9}" for card in NVIDIA + AMD)
          + "  local B  at most, warp instructions")
    with concurrent.futures.ThreadPoolExecutor(len(os.sched_getaffinity(0))) as pool:
        for lines, found in pool.map(lambda program: check(program, libclc), PROGRAMS):
            print("\n".join(line.rstrip() for line in lines))
            faults += found
    return "\n".join(faults) or 0


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1])) if len(sys.argv) == 2 else __doc__)
