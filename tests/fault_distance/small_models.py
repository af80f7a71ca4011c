"""Models that are small enough to check by eye."""

from string import ascii_lowercase

import numpy as np

from edem_ref.fault_distance.effects import FREE


def matrices(text):
    """D_F, O_F and the channels. A word is a fault, and `|` joins the cases of one channel.

    A fault flips the detectors a, b, c... and the observables L, M and N that it names.
    """
    words, channels = [], []
    for cases in (group.split("|") for group in text.split()):
        channels += [len(words) if cases[1:] else FREE] * len(cases)
        words += cases

    def rows(letters):
        count = max((i + 1 for i, letter in enumerate(letters) if letter in text), default=0)
        bits = [[letter in word for word in words] for letter in letters[:count]]
        return np.array(bits, np.uint8).reshape(count, len(words))

    return rows(ascii_lowercase), rows("LMN"), np.array(channels)


def circuit_of(D_F, O_F, channels):
    """Stim text with these faults. Each detector and each observable reads a qubit of its own."""
    rows, lines = np.vstack([D_F, O_F]), []
    for j, column in enumerate(rows.T):
        name = "ELSE_CORRELATED_ERROR" if channels[j] not in (FREE, j) else "E"
        lines.append(f"{name}(0.1) " + " ".join(f"X{row}" for row in np.flatnonzero(column)))
    readers = ["DETECTOR"] * len(D_F) + [f"OBSERVABLE_INCLUDE({k})" for k in range(len(O_F))]
    return "\n".join(lines + [f"M {q}\n{reader} rec[-1]" for q, reader in enumerate(readers)])
