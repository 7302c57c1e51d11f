"""Estimates the correction of `gost2004-assimilated` from the stored observations."""

from typing import Any

from rhocube.api.assimilation.result import Assimilation, assimilation, with_provenance
from rhocube.api.evaluation.corrections import assimilator_of
from rhocube.api.evaluation.evaluation import Evaluation
from rhocube.errors import InputError
from rhocube.model.names import ASSIMILATED
from rhocube.model.options import ModelOptions
from rhocube.model.support.keywords import with_keywords_of


@with_keywords_of(ModelOptions, Evaluation, without=["model"])
def assimilate(
    root: Any = None, *, start: Any = None, end: Any = None, as_of: Any = None, **options: Any
) -> Assimilation:
    """Estimate the correction to the calibrated model, and keep it under the data root.

    Only what has changed since the last call is computed. The model `gost2004-assimilated` gives
    the same densities without this call, but must then compute the correction itself.

    Parameters
    ----------
    root : path or str, optional
        The data root, into which `rhocube ingest` has put element sets or measured densities. By
        default, that of the settings.
    start, end : time, optional
        The span wanted, in UTC; by default all that was observed. Observations around it count.
    as_of : time, optional
        Use only the observations and indices that had been ingested by this time. Nothing is then
        stored.
    **options
        The model's options, and where its indices come from.

    Returns
    -------
    Assimilation
        It prints as a summary. Its `correction` and `residuals` are DataFrames, in ln density.

    References
    ----------
    The correction is no part of the standard. docs/assimilation-method.md describes it.

    Examples
    --------
    This follows `rhocube examples .` and `rhocube ingest synthetic-cubesat.tle`.

    >>> result = rhocube.assimilate()
    >>> result.residuals["name"].unique().tolist()
    ['SYNTHETIC CUBESAT']
    """
    evaluation = Evaluation(root=root, as_of=as_of, **{"model": ASSIMILATED} | options)
    if not evaluation.model.background():
        model = evaluation.model.options.model
        raise InputError(f"{model} takes no correction from observations; {ASSIMILATED} does")
    result = assimilation(assimilator_of(evaluation.series), start, end)
    return with_provenance(result, evaluation.provenance())
