import numpy as np


def gompertz(fish, linf, k):
    later = linf * (fish.length / linf) ** np.exp(-k / 12)
    return np.maximum(later - fish.length, 0)


def by_length(fish, rate):
    return rate * (fish.length / 30) ** -0.5
