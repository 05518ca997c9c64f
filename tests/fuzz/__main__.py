"""Fuzz the readers: `python -m tests.fuzz [SECONDS [FIRST_SEED]]`. A target and a seed make a finding again."""

import io
import sys
import time
import traceback
from collections import Counter
from contextlib import redirect_stdout
from random import Random

from tests.fuzz.targets import TARGETS


def fuzz(seconds=360, first_seed=0):
    """The targets share the time equally. Findings that are raised at one line are shown once."""
    spent = dict.fromkeys(TARGETS, 0.0)
    inputs = Counter()
    accepted = Counter()
    findings = Counter()
    while sum(spent.values()) < seconds:
        target = min(spent, key=spent.get)
        seed = first_seed + inputs[target]
        inputs[target] += 1
        start = time.monotonic()
        try:
            with redirect_stdout(io.StringIO()) as printed:
                accepted[target] += target(Random(seed))
            assert not printed.getvalue(), "a reader printed something"
        except Exception as error:
            frame = traceback.extract_tb(error.__traceback__)[-1]
            finding = (target, type(error), frame.filename, frame.lineno)
            if finding not in findings:
                print(f"{target.__name__}(Random({seed})):", traceback.format_exc(-4), flush=True)
            findings[finding] += 1
        spent[target] += time.monotonic() - start
    for target in TARGETS:
        print(f"{target.__name__:14} {inputs[target]:9,} inputs, {accepted[target]:9,} accepted in whole or part")
    print(f"{inputs.total():,} inputs; {len(findings)} findings, from {findings.total():,} of them")
    return bool(findings)


if __name__ == "__main__":
    sys.exit(fuzz(*map(int, sys.argv[1:])))
