"""The manual's links, and every command in the README and the guide, taken from their text."""
import os
import re
import shutil
import signal
import subprocess
from contextlib import ExitStack

import pytest

from harness import PROGRAM, SOURCE
from network import PATIENCE_S, setting, until
from stations import environment, frames

PAGES = sorted([*SOURCE.glob("*.md"), *SOURCE.glob("docs/**/*.md")])
GUIDE = [SOURCE / "README.md", *sorted(SOURCE.glob("docs/guide/*.md"))]
FENCED = re.compile(r"^```(\w*)\n(.*?)^```$", re.M | re.S)
NUMBER = re.compile(r"-?\d+\.\d+")
RUN_BY_CI = ("./run demo", "./run test")


def prose(page):
    return FENCED.sub("", page.read_text(encoding="utf-8"))


def links(page):
    """Each link within the repository, as a path and an anchor."""
    found = re.findall(r"\]\(([^)#:]*)#?([^):]*)\)", prose(page))
    return [((page.parent / path).resolve() if path else page, anchor) for path, anchor in found]


def anchors(page):
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-")
            for heading in re.findall(r"^#+ (.*)", prose(page), re.M)}


def test_every_link_leads_somewhere():
    assert [f"{page.name}: {path}#{anchor}" for page in PAGES for path, anchor in links(page)
            if not path.exists() or anchor and anchor not in anchors(path)] == []


def test_the_index_lists_every_page():
    listed = {path for path, _ in links(SOURCE / "docs/README.md")}
    assert set(SOURCE.glob("docs/*/*.md")) - listed == set()


def test_the_pages_that_the_source_names_exist():
    """A comment gives a page's path, or just its name."""
    known = {name for page in PAGES for name in (page.name, str(page.relative_to(SOURCE)))}
    folders = "bench capture core examples host kernels od packaging python tests run".split()
    named = subprocess.run(["grep", "-rIoE", r"[A-Za-z/-]+\.md\b", *folders], cwd=SOURCE,
                           capture_output=True, text=True, check=True).stdout.splitlines()
    assert [line for line in named
            if re.sub(r".*:(.*/(?=docs/)|/)?", "", line) not in known] == []


def test_the_guide_stays_short():
    pages = [SOURCE / "docs/README.md", *GUIDE[1:]]
    assert sum(len(page.read_text(encoding="utf-8").split()) for page in pages) < 6000


class Reader:
    """Types commands in a checkout that is already built. A radio is the emulated one, each key
    goes where the guide says, and the centre listens on free ports of loopback."""

    def __init__(self, folder, stack):
        self.folder, self.stack = folder, stack
        self.keys, self.address = [], None
        for name in ("build", "tools"):
            (folder / name).mkdir()
        shutil.copy(SOURCE / "run", folder)
        for name in ("examples", "packaging"):
            (folder / name).symlink_to(SOURCE / name)
        (folder / "build/bin").symlink_to(PROGRAM.parent)
        for name, script in (("cmake", ""), ("dpkg-query", "echo ' installed'")):
            (folder / "tools" / name).write_text(f"#!/bin/sh\n{script}\n")
            (folder / "tools" / name).chmod(0o755)
        self.path = f"{folder}/tools:{os.defpath}"

    def start(self, line, *more):
        """Gives the process, and a function that reads what it has printed."""
        log = self.folder / f"{len(list(self.folder.glob('*.log')))}.log"
        variables = environment(None) if line.startswith("geotdoa-capture") else os.environ
        with log.open("w") as output:
            process = subprocess.Popen(
                ["bash", "-c", f'{line} "$@"', "bash", *more], cwd=self.folder,
                env={**variables, "PATH": self.path}, stdin=subprocess.DEVNULL, stdout=output,
                stderr=output)
        self.stack.callback(process.kill)
        return process, lambda: log.read_text(encoding="utf-8")

    def finish(self, line, *more):
        process, said = self.start(line, *more)
        assert process.wait(PATIENCE_S) == 0, f"{line}\n{said()}"
        return said()

    def leave_running(self, line, more, working):
        """Waits until `working` holds for its output. At the page's end it must stop cleanly."""
        process, said = self.start(line, *more)

        def ready():
            assert process.poll() is None, f"{line}\n{said()}"
            return working(said())

        def stop():
            process.send_signal(signal.SIGTERM)
            assert process.wait(PATIENCE_S) == 0, f"{line}\n{said()}"
        found = until(ready, line)
        self.stack.callback(stop)
        return found

    def serve(self, line):
        ports = ["service.listen=tcp://127.0.0.1:0", "service.http=127.0.0.1:0"]
        self.address = self.leave_running(line, setting(self.keys + ports),
                                          lambda said: re.search(r"listening on (\S+)\n", said))[1]

    def capture(self, line):
        name = re.search(r"--station (\w+)", line)[1]
        more = setting([*self.keys, f"service.address={self.address}", f"station.{name}.gps=sdr",
                        f"station.{name}.device=driver=geotdoa_test"])
        if "--check" in line:
            self.finish(line, *more)
        else:
            self.leave_running(line, more, lambda _: any(
                frames(stored) for stored in self.folder.glob(f"*/frames/{name}")))

    def keygen(self, line):
        name = re.search(r"(\w+)\.key", line)[1]
        section = "service" if name == "centre" else f"station.{name}"
        self.keys += [f"{section}.public_key={self.finish(line + ' 2>/dev/null').strip()}",
                      f"{section}.secret_key_file={name}.key"]

    def type(self, line):
        """What a command prints, if it is one that ends."""
        if line in RUN_BY_CI:
            assert re.search(f"^{line}( [|][|]|$)", (SOURCE / ".ci/run").read_text(), re.M)
        elif line.startswith("export PATH="):
            self.path = self.finish(f"{line}; printenv PATH").strip()
        elif line.startswith("./run live"):
            self.leave_running(line, [], lambda said: "http://127.0.0.1:" in said)
        elif line.startswith("geotdoa keygen"):
            self.keygen(line)
        elif line.startswith("geotdoa serve"):
            self.serve(line)
        elif line.startswith("geotdoa-capture"):
            self.capture(line)
        elif line.startswith("geotdoa bench"):
            return self.finish(line, "--seconds", "0.05")
        else:
            return self.finish(line)
        return ""


@pytest.mark.parametrize("page", [page for page in GUIDE if "```sh" in page.read_text("utf-8")],
                         ids=lambda page: page.stem)
def test_every_command_runs_and_prints_what_is_shown(page, tmp_path):
    """Output is shown in a block of text after its command. Decimals may differ."""
    assert not re.search(r"\n\n {4}", prose(page)), "an indented command would not be run"
    with ExitStack() as stack:
        reader, printed = Reader(tmp_path, stack), ""
        if "export PATH=" not in page.read_text("utf-8"):  # an earlier chapter has done that
            reader.path += f":{PROGRAM.parent}"
        for language, block in FENCED.findall(page.read_text("utf-8")):
            if language == "sh":
                printed = "".join(reader.type(line.partition(" #")[0].strip())
                                  for line in block.splitlines())
            elif language == "text":
                for line in set(block.splitlines()) - {"..."}:
                    assert NUMBER.sub("#", line) in NUMBER.sub("#", printed)
            elif name := re.match(r"; (\w+\.ini)\n", block):
                (tmp_path / name[1]).write_text(block)
            else:
                assert language == "ini"
                assert any(block in path.read_text() for path in SOURCE.glob("examples/*.ini"))
