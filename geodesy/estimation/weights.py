"""The weight matrix P of a network's observations, from their sigmas and covariances."""

import numpy as np

from geodesy.model.network import Network
from normal.common.arrays import Bools, Floats
from normal.weights import Weights

_DECOUPLED = 1e-100  # multiplies a covariance that must not act, but must keep its place in the sparse pattern


def a_priori_weights(network: Network) -> Floats:
    """(observations,) p = (σ₀/σ)², or 1 in a network without sigmas."""
    return np.asarray(np.nan_to_num(network.sigma0 / network.observations.sigma, nan=1.0) ** 2)


def weight_matrix(network: Network, rejected: Bools | None = None) -> Weights:
    """P, the inverse of the observations' cofactors. `rejected` rows keep their place in it, but get no weight."""
    observations, pairs = network.observations, network.observations.covariances
    variances = np.nan_to_num(observations.sigma / network.sigma0, nan=1.0) ** 2
    covariances = pairs.value / network.sigma0**2
    if rejected is None:
        return Weights.from_covariances(variances, pairs.first, pairs.second, covariances)
    covariances = covariances * np.where(rejected[pairs.first] | rejected[pairs.second], _DECOUPLED, 1.0)
    weights = Weights.from_covariances(variances, pairs.first, pairs.second, covariances)
    # The terms of P are its diagonal, followed by one for each correlated pair.
    weights.terms[np.r_[rejected, rejected[weights.first] | rejected[weights.second]]] = 0
    return weights
