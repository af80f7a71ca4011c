"""Models that are small enough to check by eye, and a clock that counts steps."""

import math
from string import ascii_lowercase

import numpy as np
from scipy.sparse import csc_matrix

from edem_ref.fault_distance.effects import FREE, Effects
from edem_ref.fault_distance.progress import Clock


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


def as_effects(D_F, O_F, channels=None):
    """With every row and column in its place."""
    channels = np.full(D_F.shape[1], FREE) if channels is None else channels
    return Effects(csc_matrix(D_F), csc_matrix(O_F), channels)


def effects_of(text):
    return as_effects(*matrices(text))


def drained(steps):
    """All that a generator yields, and what it returns."""
    given = []
    while True:
        try:
            given.append(next(steps))
            assert len(given) < 2_000, "it does not end"
        except StopIteration as end:
            return given, end.value


class Watched:
    """An array that notes where it is read."""

    def __init__(self, array):
        self.array, self.read = array, []

    def __getitem__(self, index):
        self.read.append(index)
        return self.array[index]


class Patience(Clock):
    """Its time is over when it has been asked more than so many times. It keeps what it is told."""

    def __init__(self, times=math.inf):
        super().__init__(math.inf, lambda *bounds: self.told.append(bounds))
        self.times, self.asked, self.told = times, 0, []

    def stop(self):
        self.asked += 1
        return self.interrupted or self.asked > self.times
