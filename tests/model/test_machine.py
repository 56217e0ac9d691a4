"""The general machine, against dense matrices."""

import copy
import pickle
from itertools import combinations, product

import numpy as np
import pennylane as qml
import pytest
from machines import dense_joint, operator, random_machine, random_strings
from pennylane import X, Y, Z

import qcdlib
from qcdlib import Machine, SqRBM, all_bits, oracle
from qcdlib.errors import TooLargeError

from support import LOPSIDED, POOLS, assert_follows, close

SHAPES = [(2, 1, 6, 1.0), (3, 2, 14, 0.6), (2, 3, 20, 1.4), (4, 2, 30, 1.0)]


@pytest.mark.parametrize(("n", "m", "count", "beta"), SHAPES)
def test_the_distribution_and_both_conditionals(n, m, count, beta):
    rng = np.random.default_rng(0)
    hamiltonian = operator(random_strings(n, m, count), rng.normal(0, 0.5, count))
    machine = Machine(hamiltonian, n, beta)
    close(oracle.hamiltonian(machine), qml.matrix(hamiltonian, wire_order=range(n + m)))
    for basis in map("".join, product("XYZ", repeat=m)):
        joint = dense_joint(hamiltonian, n, m, basis, beta)
        given_v, given_h = joint / joint.sum(axis=1)[:, None], (joint / joint.sum(axis=0)).T
        close(machine.hidden_conditional(all_bits(n), basis), given_v)
        close(machine.visible_conditional(all_bits(m), basis), given_h)
        close(oracle.hidden_conditional(machine, all_bits(n)[1], basis), given_v[1])  # Theorem 1
        close(oracle.visible_conditional(machine, all_bits(m)[1], basis), given_h[1])
    close(machine.hidden_conditional(all_bits(n)[1], "Z"), given_v[1])
    close(machine.visible_conditional(all_bits(m)[1], "Z"), given_h[1])
    close(machine.probabilities(), joint.sum(axis=1) / joint.sum())
    close(machine.log_weights(all_bits(n)), np.log(joint.sum(axis=1)))
    close(machine.log_z(), np.log(joint.sum()))
    assert_follows(machine.sample(20_000), joint.sum(axis=1) / joint.sum())


@pytest.mark.parametrize(("n", "m", "count", "beta"), SHAPES)
def test_the_scores_and_the_gradient(n, m, count, beta):
    machine, q = random_machine(n, m, count, 1, beta), np.random.default_rng(0).random(2**n)
    data, q = qcdlib.Dataset(all_bits(n), q), q / q.sum()

    def loss(coefficients):
        weights = dense_joint(operator(machine.terms, coefficients), n, m, "Z", beta).sum(axis=1)
        return -q @ np.log(weights / weights.sum())

    c = machine.flat()
    close(qcdlib.log_likelihood(machine, data), -loss(c))
    close(qcdlib.kl_divergence(data, machine), loss(c) + q @ np.log(q))
    slopes = [(loss(c + e) - loss(c - e)) / 2e-5 for e in 1e-5 * np.eye(count)]
    close(qcdlib.nll_gradient(machine, data).flat(), slopes, 1e-8)


@pytest.mark.parametrize("paulis", POOLS)
def test_an_sqrbm_is_a_machine(paulis):
    model = SqRBM.random(3, 2, paulis, beta=0.8)
    machine = Machine(model.hamiltonian(), 3, 0.8)
    assert machine.paulis == tuple(2 * x for x in sorted(paulis))
    close(machine.flat(), model.flat())
    close(machine.log_weights(all_bits(3)), model.log_weights(all_bits(3)))
    close(*(qcdlib.nll_gradient(x, LOPSIDED).flat() for x in (machine, model)))
    for pauli in "XYZ":
        close(*(x.visible_conditional(all_bits(2), pauli) for x in (machine, model)))
        ones = machine.hidden_conditional(all_bits(3), pauli) @ all_bits(2)
        close(ones, model.hidden_probabilities(all_bits(3), pauli))


@pytest.mark.filterwarnings("ignore:No term acts")
def test_no_hidden_qubit_and_a_visible_one_without_a_term():
    machine, s = Machine(0.7 * Z(0) @ Z(1) - 0.2 * Z(0) + 3 * qml.I(0), 3), 1 - 2.0 * all_bits(3)
    assert (machine.n, machine.m) == (3, 0)
    close(machine.log_weights(all_bits(3)), -0.7 * s[:, 0] * s[:, 1] + 0.2 * s[:, 0] - 3)
    excess = LOPSIDED.probabilities() - machine.probabilities()
    expected = [excess @ (s[:, 0] * s[:, 1]), excess @ s[:, 0], 0]
    close(qcdlib.nll_gradient(machine, LOPSIDED).flat(), expected)


def test_zeros_stay_parameters_and_equal_strings_are_one():
    machine = Machine(qml.dot([0, 1, 0, 2], [Z(0) @ X(1), Z(0), Y(1), Z(0)]), 1)
    again = Machine(machine.hamiltonian(), 1)
    assert machine.terms == again.terms == ("ZX", "ZI", "IY")
    close([machine.flat(), again.flat()], [[0, 3, 0]] * 2)


@pytest.mark.parametrize(
    "hamiltonian",
    [
        qml.Hamiltonian([2.0], [Z(0)]) + qml.Hamiltonian([0.2, -0.3], [Z(1) @ X(2), Y(2)]),
        qml.Hamiltonian([2.0], [Z(0)]) + qml.Hamiltonian([0, 0.3], [Z(1) @ X(2), Y(2)]),
        2.0 * Z(0) + qml.dot([0.2, -0.3], [Z(1) @ X(2), Y(2)]),
    ],
)
def test_the_terms_are_in_the_hamiltonians_order(hamiltonian):
    machine = Machine(hamiltonian, 2)
    assert machine.terms == ("ZII", "IZX", "IIY")
    same = machine.with_coefficients(hamiltonian.terms()[0])
    close(same.probabilities(), machine.probabilities())
    close(qml.matrix(same.hamiltonian(), range(3)), qml.matrix(hamiltonian, range(3)))


def test_wires_may_come_from_pennylanes_numpy():
    fields = [Z(wire) for wire in qml.numpy.arange(2)]
    machine = Machine(qml.dot([1, 2, 3, 4], [*fields, fields[1] @ X(2), Z(0)]), 2)
    assert dict(zip(machine.terms, machine.flat(), strict=True)) == {"ZII": 5, "IZI": 2, "IZX": 3}


@pytest.mark.filterwarnings("error")
def test_a_visible_wire_that_no_term_uses_gets_a_warning():
    counted_from_one = Z(1) + Z(2) @ X(3)
    with pytest.warns(UserWarning, match=r"visible wires \[0\].*0 \* qml.Z\(0\)") as caught:
        Machine(counted_from_one, 3)
    assert caught[0].filename == __file__
    assert "ZIII" in Machine(counted_from_one + 0 * Z(0), 3).terms


def test_other_coefficients_make_another_machine():
    machine = Machine(0.5 * Z(0) + Z(0) @ X(1), 1, beta=2)
    before, other = machine.probabilities(), machine.with_coefficients([1, 0])
    close(other.log_weights([[0], [1]]), np.log(2) + np.array([-2, 2]))
    close(machine.probabilities(), before)
    with pytest.raises(ValueError, match="2 terms"):
        machine.with_coefficients([1])


def test_large_coefficients_stay_finite_or_are_refused():
    model = SqRBM.random(3, 2, scale=1000)
    close(
        Machine(model.hamiltonian(), 3).log_weights([1, 0, 1]), model.log_weights([1, 0, 1]), 1e-8
    )
    with pytest.raises(ValueError, match="beyond double precision"):
        Machine(50 * X(1) + Z(0) @ X(1), 1).visible_conditional([0], "X")


@pytest.mark.parametrize(("m", "most"), [(2, 9), (3, 10), (4, 15), (5, 15)])
def test_few_bases_read_all_pairs(m, most):
    """No cover has fewer than 9, and one basis for each string would take 9 for each pair."""
    pairs = product(combinations(range(1, m + 1), 2), [X, Y, Z], [X, Y, Z])
    machine = Machine(qml.sum(*(p(i) @ q(j) for (i, j), p, q in pairs)), 1)
    assert len(machine.paulis) <= most
    for term in machine.terms:
        assert any(
            all(a in "I" + b for a, b in zip(term[1:], x, strict=True)) for x in machine.paulis
        )


def test_it_survives_a_file_a_pickle_and_a_copy(tmp_path):
    machine = random_machine(3, 2, 12, beta=0.7).noted(columns=("a", "b", "c"))
    machine.save(tmp_path / "machine")
    pickled = pickle.loads(pickle.dumps(machine))
    for twin in (qcdlib.load(tmp_path / "machine"), pickled, copy.deepcopy(machine)):
        assert (twin.terms, twin.paulis, twin.beta) == (machine.terms, machine.paulis, 0.7)
        assert twin.columns == ("a", "b", "c")
        np.testing.assert_array_equal(twin.probabilities(), machine.probabilities())


def test_its_hamiltonian_is_no_gate_in_a_qnode():
    machine = random_machine(2, 1, 5)
    with qml.queuing.AnnotatedQueue() as queue:
        machine.hamiltonian()
    assert not queue


@pytest.mark.parametrize(
    ("hamiltonian", "visible", "match"),
    [
        (Z(0) + 0.5 * X(1) @ Z(2), 2, r"X\(1\) @ Z\(2\) flips a visible bit"),
        (0 * Y(0) + Z(1), 1, r"Y\(0\) flips"),
        (1j * Z(0), 1, "real"),
        (X(1) @ Y(1), 1, "real"),
        (np.nan * Z(0), 1, "finite"),
        (1e200 * Z(0), 1, "at most 1e\\+100"),
        (qml.Hermitian(np.eye(2), 0), 1, "pauli_decompose"),
        (np.eye(2), 1, "sum of Pauli strings"),
        (Z("a"), 1, "wire.*'a'.*qml.map_wires"),
        (Z(0) + 2 * qml.Hadamard(1), 1, r"H\(1\) is not one"),
        (Z(0) + 1j * Z(0) @ X(1), 1, r"Z\(0\) @ X\(1\) has the coefficient 1j"),
        (Z(0) + np.nan * Y(1), 1, r"Y\(1\) has the coefficient \(?nan"),
        (Z(0) + 1e101 * Y(1), 1, r"Y\(1\) has the coefficient 1e\+101"),
        (Z(0) + X(qml.numpy.array(1)) @ Y(1), 1, "one wire under two labels"),
        (Z(-1), 1, "wire.*-1"),
        (Z(0), 0, "visible"),
        (Z(0), [0], "visible"),
    ],
)
def test_bad_hamiltonians_are_named(hamiltonian, visible, match):
    with pytest.raises(ValueError, match=match):
        Machine(hamiltonian, visible)


@pytest.mark.parametrize(("last", "visible"), [(0, 23), (11, 1), (10**9, 2)])
def test_a_size_past_the_limit_is_refused(last, visible):
    with pytest.raises(TooLargeError, match=r"n \+ 2m may be at most 22"):
        Machine(Z(last), visible)


@pytest.mark.parametrize("pauli", ["XYZ", "XI", "", "xy", ["X", "Y"], None])
def test_a_bad_basis_is_named(pauli):
    with pytest.raises(ValueError, match=r"(?i)pauli"):
        random_machine(2, 2, 6).hidden_conditional([0, 1], pauli)
