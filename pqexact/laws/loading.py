"""Measures and laws, back from their stored form."""

from __future__ import annotations

from pqexact.formats import codec, storage
from pqexact.laws import files
from pqexact.laws.law import Law
from pqexact.laws.measure import Measure
from pqexact.laws.stopped_law import StoppedLaw


def load(path: storage.FilePath) -> Measure:
    """The law or measure that `to_json` saved. Nothing in the file is run as code.

    >>> import pqexact as pq, tempfile
    >>> law = pq.CurieWeiss(6, q="5/4").quench().law()
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     law.to_json(f"{folder}/law.json")
    ...     pq.load(f"{folder}/law.json") == law
    True
    """
    return _restore(files.read(path))


def _restore(contents: files.Contents) -> Measure:
    if contents.kind == "measure":
        return Measure._restored(contents)
    return (Law if contents.cut_off is None else StoppedLaw)._restored(contents)


codec.register(
    "measure",
    Measure,
    lambda measure: files.to_document(measure._stored()),
    lambda document: _restore(files.from_document(document, "A stored measure")),
)
