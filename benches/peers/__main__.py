"""Prints the page of results. The arguments are the path of slotq-timer, and a filter."""

import sys
from contextlib import redirect_stdout

from peers import chains, formulas, multiplexers, queues, transients
from peers.page import page
from peers.timing import Row, compare

SECTIONS = {
    "Queues": queues,
    "Multiplexers": multiplexers,
    "Time": transients,
    "Chains": chains,
    "Formulas": formulas,
}


def main(timer: str, wanted: str = "") -> None:
    sections: dict[str, list[Row]] = {}
    with redirect_stdout(sys.stderr):
        for title, module in SECTIONS.items():
            for job in module.jobs():
                if wanted in job.name:
                    print(job.name, flush=True)
                    sections.setdefault(title, []).extend(compare(job, timer))
    if not sections:
        sys.exit(f"no job's name holds `{wanted}`")
    print(page(sections), end="")


main(*sys.argv[1:])
