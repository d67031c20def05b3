"""Run the notebooks and store them with their outputs: ``python -m tools.notebooks [FILE ...]``.

The tests use the same functions to tell whether what is stored has gone stale.
"""

import copy
import hashlib
import html
import os
import pickle
import re
import sys
from collections.abc import Collection, Iterator
from itertools import zip_longest
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import nbformat
from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import AsyncKernelManager
from nbclient import NotebookClient
from nbformat import NotebookNode

NOTEBOOKS = sorted((Path(__file__).parent.parent / "notebooks").glob("*.ipynb"))

_INLINE = "module://matplotlib_inline.backend_inline"
_CHARTS = "--InlineBackend.rc={'figure.dpi': 80}"
_NUMBER = re.compile(r"([-+−]?\d+(?:,\d{3})*(?:\.\d+)?)(%?)")
_DATE = re.compile(r"\b(?<![.,])((?:19|20)\d\d(?:-\d\d){0,2})\b")


def read(file: Path) -> NotebookNode:
    return nbformat.read(file, as_version=4)


def code_cells(notebook: NotebookNode) -> list[NotebookNode]:
    return [cell for cell in notebook.cells if cell.cell_type == "code"]


def run(notebook: NotebookNode, keep: Collection[str] = ()) -> tuple[NotebookNode, dict[str, Any]]:
    """A copy with fresh outputs, and the last values of the variables to ``keep``.

    It runs in an empty folder, on this interpreter, and without the user's IPython profile.
    """
    fresh = copy.deepcopy(notebook)
    with TemporaryDirectory() as folder:
        kept = Path(folder, "kept.pickle")
        keeping = (
            f"import pathlib, pickle\npathlib.Path({kept.name!r})"
            f".write_bytes(pickle.dumps({{name: globals()[name] for name in {list(keep)}}}))"
        )
        fresh.cells.append(nbformat.v4.new_code_cell(keeping))
        kernel = AsyncKernelManager(kernel_spec_manager=KernelSpecManager(kernel_dirs=[]))
        if os.name == "posix":  # No port is opened.
            kernel.transport, kernel.ip = "ipc", str(Path(folder, "kernel"))
        client = NotebookClient(
            fresh, kernel, record_timing=False, coalesce_streams=True, extra_arguments=[_CHARTS]
        )
        own = {"IPYTHONDIR": folder, "TMPDIR": folder, "MPLBACKEND": _INLINE}
        client.execute(cwd=folder, env=os.environ | own, cleanup_kc=True)
        variables = pickle.loads(kept.read_bytes())
    fresh.cells.pop()
    fresh.metadata = copy.deepcopy(notebook.metadata)  # The kernel adds its versions.
    for cell, digest in _digests(fresh):
        cell.metadata["run_as"] = digest
    return fresh, variables


def first_edited_cell(notebook: NotebookNode) -> str | None:
    """The id of the first cell whose outputs are not those of its code and the code above it."""
    edited = (cell for cell, digest in _digests(notebook) if cell.metadata.get("run_as") != digest)
    return next((cell.id for cell in edited), None)


def _digests(notebook: NotebookNode) -> Iterator[tuple[NotebookNode, str]]:
    so_far = hashlib.sha256()
    for cell in code_cells(notebook):
        so_far.update(cell.source.encode() + b"\0")
        yield cell, so_far.hexdigest()[:12]


def stale_outputs(stored: NotebookNode, fresh: NotebookNode) -> Iterator[str]:
    """Each line of text or row of a table that differs by more than another processor explains.

    Words and dates must be equal, and a figure may differ by one in its last digit. A cell that
    rests on a fitted proxy allows more by ``tolerance`` in its metadata: a ``share`` of any figure,
    and ``points`` on a percentage. Pictures are counted, but their pixels are not compared.
    """
    for old, new in zip(code_cells(stored), code_cells(fresh), strict=True):
        for was, now in zip_longest(shown_lines(old), shown_lines(new), fillvalue=""):
            if not _agree(was, now, **old.metadata.get("tolerance", {})):
                yield f"cell '{old.id}' has stored {was!r}, and now shows {now!r}"


def shown_lines(cell: NotebookNode) -> Iterator[str]:
    """What a reader sees of a cell's outputs, without the layout."""
    for output in cell.outputs:
        data = output.get("data", {})
        if "image/png" in data:
            text = "(a picture)"
        elif "text/html" in data:
            rows = re.sub(r"</(tr|p)>", "\n", data["text/html"].replace("\n", " "))
            text = html.unescape(re.sub(r"(?s)<style.*?</style>|<[^>]*>", " ", rows))
        else:
            text = data.get("text/plain", output.get("text", ""))
        yield from (" ".join(line.split()) for line in text.splitlines() if line.strip())


def _agree(was: str, now: str, share: float = 0.0, points: float = 0.0) -> bool:
    if _DATE.findall(was) != _DATE.findall(now):
        return False
    if _NUMBER.sub(r"#\2", was) != _NUMBER.sub(r"#\2", now):
        return False
    for (old, per_cent), (new, _) in zip(_NUMBER.findall(was), _NUMBER.findall(now), strict=True):
        last_digit = 10.0 ** -len(old.partition(".")[2])
        allowed = last_digit + share * abs(_value(old)) + points * bool(per_cent)
        if round(abs(_value(new) - _value(old)) - allowed, 9) > 0:
            return False
    return True


def _value(figure: str) -> float:
    return float(figure.replace(",", "").replace("−", "-"))


if __name__ == "__main__":
    for file in [Path(name) for name in sys.argv[1:]] or NOTEBOOKS:
        print(f"Running {file.name}", flush=True)
        nbformat.write(run(read(file))[0], file)
