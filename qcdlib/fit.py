"""The front door of training: it checks the arguments, completes them, and runs the loop."""

import warnings

from numpy.typing import DTypeLike

from . import defaults
from ._support import interrupts
from ._support.progress import compilation_notice, say, update_bar
from ._support.threads import single_thread
from .callbacks import Callback, StopRule
from .checkpoint import Checkpoint, digest
from .classical.check import check_fit
from .classical.coordinates import moves
from .classical.mixture import with_modes
from .core import Estimator, Model, Optimizer, Result, Sampler, Settings, SqRBM, State
from .core.checks import FilePath
from .core.dataset import Data, Dataset, as_dataset
from .core.history import INTERRUPTED, STOPPED_BY_CALLBACK, History
from .core.loop import Loop, generator
from .errors import PoorFitWarning, StoppedEarlyWarning
from .machine import Machine
from .options import Options


class _DefaultSeed(int):
    """Lets `fit` tell its default seed from the same number passed by the caller."""


_DEFAULT_SEED = _DefaultSeed(0)


def fit(
    data: Data,
    hidden: int | None = None,
    paulis: str | None = None,
    steps: int | None = None,
    seed: int | None = _DEFAULT_SEED,
    estimator: Estimator | None = None,
    sampler: Sampler | None = None,
    optimizer: Optimizer | None = None,
    init_scale: float | None = None,
    init: Model | None = None,
    batch_size: int | None = None,
    checkpoint: FilePath | None = None,
    progress: bool = True,
    *,
    beta: float | None = None,
    center: bool | None = None,
    dtype: DTypeLike | None = None,
    rounds: int | None = None,
    samples: int | None = None,
    whiten: bool | None = None,
    decay: float | None = None,
    check: bool = True,
    callback: Callback | None = None,
) -> Result:
    """Train an sqRBM on rows of bits, or continue to train a model.

    Most uses need only five arguments:

    - `data`: the rows of bits to learn.
    - `hidden`: the number of hidden units. More of them can learn more.
    - `steps`: the number of updates.
    - `seed`: the seed of the random numbers. The same call gives the same model.
    - `checkpoint`: a file from which the same call resumes a run that was stopped.

    An argument that is left at None is taken from the checkpoint if there is one, and is
    otherwise chosen for the model's size. `result.settings` shows the choices. A model on n bits
    is *small* if `hidden * 2**n` is at most 2^15, or at most 2^19 if you pass an estimator, a
    sampler or `rounds`. Any other model is *large*, and so is one that trains with `FlipSampler`.

    The default optimiser reports a running average of the parameters, which
    :doc:`/book/17-rao-blackwell` explains. The result, its history, the callback and the checkpoint
    all show that average. No default depends on the length of the run. So a run that is lengthened
    from its checkpoint, in any number of pieces, gives exactly the model of one long run.

    Ctrl-C, an exhausted shot budget, a failing device or a gradient of NaN ends the run with a
    `StoppedEarlyWarning`, and the result holds all that was trained until then. After Ctrl-C in a
    notebook, another call in the same cell raises `KeyboardInterrupt`, so a loop of runs ends.

    Args:
        data: (rows, n) bits, a mapping from bit strings to counts, or a `Dataset`. The model
            remembers the column names of a DataFrame.
        hidden: The number of hidden units. Default: `3`, or that of `init`.
        paulis: The pool of Pauli operators on each hidden unit. "Z" gives a classical RBM.
            Default: `"XYZ"`, or that of `init`.
        steps: The number of updates. With a checkpoint it counts from the start of the run, and
            may be any number that the run has not passed yet. Default: `5000`; `3000` with
            `FlipSampler` if `n * hidden` is above 30,000; up to 30 per round with `rounds`.
        seed: The seed of the run's random numbers. With a classical sampler it alone decides the
            result. None draws a fresh seed, which `result.settings` records. If it is None or left
            out, a checkpoint's own seed holds. Default: `0`.
        estimator: The estimator of the gradient. `CD()` is the paper's. Default: `TemperedCD`
            with `FlipSampler`, on 16 to 64 chains of 3 to 9 replicas. With any other sampler,
            `RaoBlackwellCD` with k = 1 and 10 chains per basis if small, or 32 if large. `CD()`
            for a `Machine`.
        sampler: The source of the model's samples. `CircuitSampler` runs circuits on a device.
            Default: `ExactSampler` if small, `FlipSampler` if large, and `MetropolisSampler` for
            a large model with `rounds`.
        optimizer: The optimiser. `Adam()` is the paper's. One that you pass averages the
            parameters only if it has `average=True`. Default: `Adam` with averaging and no gradient
            clipping. Its learning rate suits the size and `beta`. The rate is constant if small or
            with `rounds`, and otherwise falls like 1 / t with the number of updates t. If
            `n * hidden` is above 12,000, it falls exponentially over the default number of
            updates, and then stays low: for another length, pass an `Adam` with a `final_rate`.
        init_scale: Sets the spread of the initial weights, whose variance is
            `init_scale / (n + hidden)`. Beside `init` it has no effect, and gives a warning.
            Default: `1 / beta**2`.
        init: An `SqRBM` or a `Machine` to continue from. If it records earlier updates on the same
            data, the running average and the learning rate continue from their number, so a short
            run changes a trained model only a little. With `rounds`, the learning rate warms up
            over that number. Any other model trains as a new one does. Default: random weights.
        batch_size: The number of rows that are drawn, with replacement, for each update. A batch
            as large as the data means all of the data. Default: all of the data if small. If
            large, 100 rows, or 4 per chain of `TemperedCD` if that is more, unless the data have
            fewer distinct rows than that.
        checkpoint: A file to save the run to, about once a second, and to resume it from. Pass
            more `steps` or `rounds` to lengthen the run. Default: `None`.
        progress: Whether to print the settings, a progress bar and a summary. Default: `True`.
        beta: The inverse temperature. Default: `1`, or that of `init`.
        center: Whether to make the updates in coordinates in which the data have mean zero.
            Default: `True` if large.
        dtype: The precision of the updates. Default: `"float64"` if small, `"float32"` if large.
        rounds: Ask the sampler only this many times, and make many updates from each answer by
            importance reweighting. It takes the place of `estimator`. On a device, a round is one
            circuit. See :doc:`/book/19-rounds`. Default: `None`, for new samples at every update.
        samples: The number of samples of p(v) in each round. Default: `300`.
        whiten: Whether to shorten the updates along the data's leading principal components.
            Default: `True` with `FlipSampler`.
        decay: Weight decay against overfitting: adds `decay * sum((beta * w)**2) / 2` to the loss.
            Default: with `TemperedCD`, short trial runs choose it if the data look like a sample,
            and not like an exact distribution; the progress text says which. Otherwise `0`.
        check: Whether to end by comparing the data with fresh classical samples of the model, and
            to give a `PoorFitWarning` if their means, correlations or class proportions disagree.
            It never changes the result. Default: `True`.
        callback: Called as `callback(step, model)` after each update that is made, with `step`
            counted from 1. Its return value is ignored. To end the run, it raises `StopIteration`.
            The run's checkpoint then returns the same result to every call with that callback,
            and resumes if the callback is changed or left out. Default: `None`.

    Returns:
        The trained model, its history and the settings.

    Raises:
        ValueError: For bad input, a checkpoint of another run, or a device that cannot give the
            first update its samples.

    Examples:
        >>> import qcdlib
        >>> data = qcdlib.bars_and_stripes(3)
        >>> result = qcdlib.fit(data, hidden=3, progress=False)
        >>> qcdlib.kl_divergence(data, result.model) < 0.05
        True
        >>> result.model.sample(5).shape
        (5, 9)

        The paper's own estimator and optimiser, for a hundred updates:

        >>> cd, adam = qcdlib.CD(k=10), qcdlib.Adam()
        >>> result = qcdlib.fit(
        ...     data, steps=100, estimator=cd, optimizer=adam, progress=False, check=False
        ... )
        >>> int(result.history["samples"][-1])
        30000

    References:
        Demidik, Tüysüz, Grossi and Jansen, "Sample-based training of quantum generative models",
        arXiv:2511.11802.
    """
    arguments = locals() | {"seed": None if seed is _DEFAULT_SEED else seed}
    options = Options._make(arguments[name] for name in Options._fields).checked()
    interrupts.pass_on()
    if init and init_scale is not None:
        warnings.warn(
            "init_scale is ignored, because training starts from init. Leave out one of them.",
            stacklevel=2,
        )
    file = None if checkpoint is None else Checkpoint(checkpoint, callback)
    if isinstance(init, Machine) and file and file.model:
        init = init.in_order_of(file.model)  # earlier releases ordered some terms differently
    template = init or (file.model if file else None)
    data = as_dataset(data, init.n if init else None, template.columns if template else None)
    if init and init.notes.data not in (None, digest(data.rows, data.weights)):
        template = init.noted(updates=0)  # its updates were made on other data
    if file and file.model:
        options = options.resumed(file, data)
    elif seed is _DEFAULT_SEED:
        options = options._replace(seed=int(seed))
    with single_thread(), compilation_notice(progress):
        settings = defaults.choose(options, data, template, progress)
        settings.sampler.begin(file)
        try:
            result = _run(options, data, template, settings, file, progress)
        finally:
            settings.sampler.end()
        _review(result, data, check)
    return result


def _run(
    options: Options,
    data: Dataset,
    template: Model | None,
    settings: Settings,
    file: Checkpoint | None,
    progress: bool,
) -> Result:
    """Train from the initial model, or from where the checkpoint is."""
    rng, model = generator(settings.seed), template
    # A resumed run draws its initial model again if the call describes one, to compare the two.
    if model is None or (options.init_scale is not None and not options.init):
        shape = defaults.Shape.of(options, template)
        model = shape.draw(data, rng, settings.center, options.init_scale)
    initial = model if options.init or model is not template else None
    if _hidden_terms_are_zero(model):
        warnings.warn(
            "All terms with a hidden qubit start at zero, where their gradient is zero on average. "
            "The hidden qubits may stay unused for good. Use an init_scale above 0, or "
            "an init with random weights.",
            PoorFitWarning,
            stacklevel=3,
        )
    model = model.noted(columns=model.columns or data.columns, data=digest(data.rows, data.weights))
    if isinstance(model, SqRBM) and not defaults.is_small(model.n, model.m):
        model = with_modes(model, data)

    stop = None if options.callback is None else StopRule(options.callback)
    loop = Loop(data, settings, rng, moves(data, model.beta, settings), stop, file)
    state, stride = State.first(model, settings), defaults.history_stride(model, settings)
    if file:
        state, history = file.start(loop, state, initial, stride)
    else:
        history = History(data, state, stride)
    if file and file.ended_by_callback:
        result = history.result(state, settings, STOPPED_BY_CALLBACK)
        notice = "This callback has ended the run already. To resume, change it or leave it out."
        say(notice, progress)
    else:
        resumed = f", resumed at update {state.step}" if state.step else ""
        say(f"Training {model}{resumed}\n{settings}", progress)
        result = loop.run(state, history, update_bar(progress))
    say(str(result), progress)
    return result


def _hidden_terms_are_zero(model: Model) -> bool:
    """Whether there are hidden qubits, and every term that acts on one is zero: a saddle point."""
    terms = zip(model.pauli_terms(), model.flat(), strict=True)
    hidden = (value for wires, value in terms if max(wires, default=0) >= model.n)
    return model.m > 0 and not any(hidden)


def _review(result: Result, data: Dataset, check: bool) -> None:
    """Warn of a run that ended early, or of a model whose samples do not look like its data."""
    text = None
    if result.stopped not in (None, STOPPED_BY_CALLBACK):
        text = (
            f"Training stopped after {result.history['updates'][-1]} of {result.settings.steps} "
            "updates, and the result holds the model and history so far. "
            f"The cause: {result.stopped}"
        )
    elif check:
        try:
            small = defaults.is_small(data.n, result.model.m, result.settings.sampler)
            check_fit(result, data, small)
        except (KeyboardInterrupt, MemoryError) as error:  # the run may have cost money
            if isinstance(error, KeyboardInterrupt):
                interrupts.remember()
            text = (
                f"Training is complete, but the final check was cut short by {error!r}. "
                "Compare model.sample with the data yourself."
            )
    if result.stopped == INTERRUPTED:
        interrupts.remember()
    if text:
        warnings.warn(text, StoppedEarlyWarning, stacklevel=3)
