"""The results of `edem-ref sweep` beside the paper's table (tab:edem-correctness)."""

from pathlib import Path

from edem_ref.oracle.sweep.journal import Record, read_records
from edem_ref.oracle.sweep.source import sweep_hash
from edem_ref.oracle.sweep.table import TABLE, P, configurations
from tools.project_report.section import Code, Findings, Table, fraction

# As published: the comparisons of each row, all passing, and the totals.
PAPER_ROWS = (216, 240, 24, 270, 240, 54, 24, 270, 180, 54, 24, 180, 60)
PAPER_EFFECTS = 496_696_358
PAPER_DIFFERENCE = 4.16e-14

_LETTERS = {"memory": "M", "hadamard": "H", "cnot": "C", "ghz:3": "G3", "ghz:5": "G5"}
_FAILURES_LISTED = 20


def validation(path: Path) -> Findings:
    records: dict[object, Record] = {}
    for record in read_records(path):
        # A later success does not erase a failure that is still in the file.
        if record.configuration not in records or records[record.configuration].agrees:
            records[record.configuration] = record

    def figures(wanted):
        done = [records[c] for c in wanted if c in records]
        agreement = fraction(sum(r.agrees for r in done), len(done), len(wanted))
        largest = f"{max(r.max_difference for r in done):.2e}" if done else ""
        return agreement, f"{sum(r.effects for r in done):,}", largest

    rows = [
        [
            Code(row.family),
            ", ".join(map(str, row.sizes)),
            ", ".join(map(str, row.rounds)),
            " ".join(_LETTERS[program] for program in row.programs),
            f"{published}/{published}",
            *figures(row.configurations()),
        ]
        for row, published in zip(TABLE, PAPER_ROWS, strict=True)
    ]
    agreement, effects, largest = figures(configurations())
    totals = [
        ["Models that agree", f"{sum(PAPER_ROWS):,}/{sum(PAPER_ROWS):,}", agreement],
        ["Effects compared", f"{PAPER_EFFECTS:,}", effects],
        ["Largest difference of a probability", f"{PAPER_DIFFERENCE:.2e}", largest],
        ["Stim", "1.16.dev0", ", ".join(sorted({r.stim for r in records.values()}))],
    ]
    numbers = ("Effects", "Largest difference")
    body = [
        f"The fast engine against Stim at p = {P}, with the paper's tolerance. The paper does not "
        "give its circuits, so the configurations are the same and the effects need not be.",
        Table(("", "Paper", "Here"), totals),
        "Each row has all its sizes, rounds and experiments, in both bases and under three noise "
        "presets. M is memory, H is Hadamard, C is CNOT, and G3 and G5 are GHZ states.",
        Table(("Code", "Sizes", "Rounds", "Experiments", "Paper", "Here", *numbers), rows, numbers),
    ]
    wrong = [
        [str(r.configuration), f"{r.unmatched:,}", f"{r.max_difference:.2e}"]
        for r in records.values()
        if not r.agrees
    ]
    if wrong:
        heads = ("Disagrees", "Unmatched effects", "Largest difference")
        body.append(Table(heads, wrong[:_FAILURES_LISTED], heads[1:]))
    headline = f"Models that agree with Stim: {agreement.text}"
    status = "fail" if wrong else agreement.status
    if any(record.source != sweep_hash() for record in records.values()):
        headline += ", on earlier source"
        status = "fail" if wrong else "incomplete"
    return Findings(status, headline, body)
