"""`edem-ref distance`."""

import json

from tests.samples import memory_circuit, run


def test_the_json_has_the_bounds_and_the_witness(tmp_path):
    memory_circuit().to_file(tmp_path / "memory.stim")
    found = json.loads(run("distance", tmp_path / "memory.stim", "--json").stdout)
    assert (found["lower"], found["upper"], len(found["witness"])) == (3, 3, 3)
