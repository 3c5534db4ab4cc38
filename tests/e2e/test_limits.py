"""Input past each limit is refused by name under a memory cap. bench/limits.py times it."""
import runpy

import pytest

from harness import PROGRAM, SANITIZED, SOURCE, geotdoa

LIMITS = runpy.run_path(str(SOURCE / "bench/limits.py"))


@pytest.mark.parametrize("case", LIMITS["CASES"], ids=lambda case: case.name)
def test_input_past_a_limit_is_refused(case, tmp_path):
    # The sanitizers map terabytes.
    outcome = LIMITS["attempt"](PROGRAM, case, tmp_path, capped=not SANITIZED)
    assert outcome.status == case.status and case.refusal in outcome.said, outcome.said[:2000]


def test_settings_may_reach_their_limits(tmp_path):
    text = b"[correlator]\nsamples = 1048576\ninterpolation = 64\n" + b"".join(
        b"[station s%d]\n" % n for n in range(1024))
    (tmp_path / "n.ini").write_bytes((text + b";\n" * 2**19)[:2**20])
    assert "[station s0] has no archive" in geotdoa("pack", tmp_path / "n.ini", status=2).stderr
