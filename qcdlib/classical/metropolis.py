"""The classical chain whose stationary distribution is p(v) at any size.

It proposes one block Gibbs step of an RBM whose hidden units are unit vectors, and corrects it
with a Metropolis test. :doc:`/book/24-any-size` derives it.
"""

import warnings

import numpy as np
from scipy.special import i0e

from ..core import Array, Sampler, SqRBM, Tally, Walk, closed_forms, kernel, require_sqrbm
from ..errors import MixingWarning

_STUCK = 0.02  # chains that accept, or move, in a smaller fraction of their steps are stuck


class MetropolisSampler(Sampler):
    """A classical Metropolis chain that updates all bits at once, at any size.

    Its stationary distribution is p(v). Its steps stand in for Gibbs steps, and have no basis, so
    it cannot `sample_visible`. Nothing guarantees that they mix fast. See :doc:`/book/24-any-size`.
    """

    _gibbs = False
    _moves = 0

    def _walk(
        self, model: SqRBM, v: Array, h: Array | None, bases: Array, rng: np.random.Generator
    ) -> Walk:
        require_sqrbm(model)
        fields = model.fields(closed_forms.design(v, model.theta.dtype))
        visits = np.empty((len(bases), *v.shape), np.uint8)
        all_fields = np.empty((len(fields), *bases.shape), fields.dtype)
        for t in range(len(bases)):
            new, fields, passed = step(model, v, fields, rng)
            self._moves += int(np.count_nonzero((new != v).any(axis=1)))
            v = visits[t] = new
            all_fields[:, t] = fields
            self.tried += len(v)
            self.accepted += int(np.count_nonzero(passed))
        return Walk(visits, all_fields.reshape(len(fields), -1))

    def tally(self) -> Tally:
        """The counters, with the steps that moved a chain."""
        return super().tally()._replace(moved=self._moves)

    def diagnose(self, recent: Tally, chains: Array | None) -> None:
        """Warn if few proposals pass, or if few steps move chains that disagree on where to be.

        Chains that all rest in one state are what a sharply peaked model should give.
        """
        if not recent.tried:
            return
        acceptance, moving = recent.accepted / recent.tried, recent.moved / recent.tried
        frozen = False
        if moving < _STUCK and chains is not None:
            frozen = np.unique(chains, axis=0, return_counts=True)[1].max() < 0.9 * len(chains)
        if acceptance < _STUCK or frozen:
            warnings.warn(
                f"The chains are stuck: acceptance is {acceptance:.3f}, and {moving:.1%} of steps "
                "change a bit. Their states need not follow p(v). Lower the rate or init_scale, "
                "or raise k.",
                MixingWarning,
                stacklevel=4,
            )


def step(
    model: SqRBM, v: Array, fields: Array, rng: np.random.Generator
) -> tuple[Array, Array, Array]:
    """Advance chains from the bits `v` and their fields. Also return which ones accepted."""
    m, pool = model.m, len(model.paulis)
    r = closed_forms.lengths(fields, m)
    drift = (-model.beta * _unit_vectors(fields, r, rng)).T @ model.theta
    new = _draw_bits(np.tanh(drift, out=drift), _random_int32(drift.shape, rng))
    new_fields = model.fields(closed_forms.design(new, fields.dtype))
    if pool == 1:
        return new, new_fields, np.ones(len(v), bool)
    gain = _log_correction(closed_forms.lengths(new_fields, m), pool) - _log_correction(r, pool)
    accepted = gain > -rng.standard_exponential(len(v))
    new[~accepted] = v[~accepted]
    return new, np.where(accepted, new_fields, fields), accepted


def _unit_vectors(fields: Array, r: Array, rng: np.random.Generator) -> Array:
    """(1, u) for each chain, where u_j has a density proportional to exp(-Phi_j.u_j)."""
    dtype, pool = fields.dtype, (len(fields) - 1) // len(r)
    out = np.empty_like(fields)
    out[0] = 1
    u = out[1:].reshape(pool, *r.shape)
    phi = fields[1:].reshape(u.shape)
    if pool == 1:
        u[0] = np.where(_random_int32(r.shape, rng) < -(2.0**31) * np.tanh(phi[0]), 1, -1)
    elif pool == 2:
        angle = rng.vonmises(np.arctan2(-phi[1], -phi[0]), r)
        u[0], u[1] = np.cos(angle), np.sin(angle)
    else:
        # Draw around the pole that is further from -Phi, then reflect that pole onto -Phi.
        r = np.maximum(r, 1e-12)
        height, azimuth = rng.random((2, *r.shape), dtype)
        cosine = np.maximum(1 + np.log1p(height * np.expm1(-2 * r)) / r, -1)
        sine, azimuth = np.sqrt(1 - cosine**2), 2 * np.pi * azimuth
        pole = np.copysign(1, phi[2])
        u[0], u[1], u[2] = sine * np.cos(azimuth), sine * np.sin(azimuth), pole * cosine
        mirror = phi / r
        mirror[2] += pole
        u -= mirror * (2 * (mirror * u).sum(axis=0) / (mirror * mirror).sum(axis=0))
    return out


def _log_correction(r: Array, pool: int) -> Array:
    """The log of the sqRBM's weight over the proposal's, up to a constant, for each chain."""
    if pool == 2:
        ratio = (1 + np.exp(-2 * r)) / i0e(r)
    else:
        r = np.maximum(r, 1e-12)
        ratio = r / np.tanh(r)
    return np.log(ratio).sum(axis=0)


def _random_int32(shape: tuple[int, ...], rng: np.random.Generator) -> Array:
    """Uniform int32 values. Each 64-bit word gives two, at half the cost of random floats."""
    source = rng.bit_generator
    if isinstance(source, np.random.MT19937):  # its words have only 32 bits
        return rng.integers(-(1 << 31), 1 << 31, shape, np.int32)
    return np.ndarray(shape, np.int32, source.random_raw((shape[0] * shape[1] + 1) // 2))


@kernel
def _draw_bits(means: Array, random: Array) -> Array:
    """Draw bits whose spins have these means. The first column belongs to the constant 1."""
    bits = np.empty((len(means), means.shape[1] - 1), np.uint8)
    for chain in range(len(bits)):
        for i in range(bits.shape[1]):
            bits[chain, i] = random[chain, 1 + i] >= 2.0**31 * means[chain, 1 + i]
    return bits
