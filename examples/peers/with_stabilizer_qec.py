"""stabilizer-qec as a builder: edem-ref conform -- python with_stabilizer_qec.py {}"""

import sys
from pathlib import Path

import stabilizer_qec


def build(circuit):
    return str(stabilizer_qec.Circuit(str(circuit)).detector_error_model())


if __name__ == "__main__":
    print(build(Path(sys.argv[1]).read_text(encoding="utf-8")))
