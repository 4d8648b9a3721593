"""Telling masked bytes from unmasked ones. Uniform bytes fail this less than once in 10^11 tries."""

import numpy as np


def looks_uniform(data):
    octets = np.frombuffer(data, np.uint8)
    bits = np.unpackbits(octets)
    if abs(2 * int(bits.sum()) - bits.size) > 7 * bits.size**0.5:
        return False
    expected = len(octets) / 256
    return expected < 8 or ((np.bincount(octets, minlength=256) - expected) ** 2 / expected).sum() < 480
