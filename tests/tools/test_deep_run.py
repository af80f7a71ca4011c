"""The deep run continues where it stopped, and records what disagrees."""

import json

from properties import agreement
from tools import deep_run


def report_after(path, *counts):
    statuses = [
        deep_run.main(["--examples", str(n), "--seed", "5", "-o", str(path)]) for n in counts
    ]
    return statuses[-1], json.loads(path.read_text()) | {"cpu_seconds": None}


def test_a_resumed_run_gives_the_same_report(tmp_path, monkeypatch):
    monkeypatch.setattr(deep_run, "deep_run_hash", lambda: "unchanged")
    status, at_once = report_after(tmp_path / "a.json", 20)
    assert (status, at_once["count"], at_once["disagreements"]) == (0, 20, [])
    assert at_once["shares"]["with_flipped_crossing_detector"] > 0.3
    assert report_after(tmp_path / "b.json", 7, 20) == (0, at_once)

    monkeypatch.setattr(deep_run, "deep_run_hash", lambda: "changed")
    assert report_after(tmp_path / "a.json", 1)[1]["count"] == 1


def test_a_disagreement_is_recorded(tmp_path, monkeypatch):
    right = agreement.stims_model
    monkeypatch.setattr(agreement, "stims_model", lambda circuit: right(circuit.without_noise()))
    status, report = report_after(tmp_path / "a.json", 5)
    assert status == 1
    assert report["num_disagreements"] == len(report["disagreements"]) > 0
    assert "DETECTOR" in report["disagreements"][0]["input"]
