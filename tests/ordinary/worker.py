"""Answers each spec on standard input with a verdict, both as a line of JSON. PyPy can run it."""

import json
import sys
import traceback
from dataclasses import asdict

from tests.ordinary.judge import Verdict, judge
from tests.ordinary.recording import record


def main():
    for line in sys.stdin:
        spec = json.loads(line)
        try:
            verdict = judge(spec, record(spec))
        except Exception:  # one run that breaks must not cost the other thousand
            verdict = Verdict(complaints=[f"the run broke: {traceback.format_exc()}"])
        print(json.dumps(asdict(verdict)), flush=True)


if __name__ == "__main__":
    main()
