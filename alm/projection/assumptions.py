"""Validated, frozen assumptions, together with where they came from."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import tomli_w

from alm.inputs.documents import Document, read_document
from alm.inputs.errors import InputError
from alm.inputs.plugins import Model, OutsideModel
from alm.projection.settings import AllSettings
from alm.results.folder import stored_manifest


@dataclass(frozen=True, repr=False)
class Assumptions:
    """What ``alm.load`` returns and ``alm.project`` takes."""

    settings: AllSettings
    document: Document
    stored_plugins: Mapping[str, str] = field(default_factory=dict)
    """The fingerprints of the outside models, if these assumptions come from a run folder."""

    def __repr__(self) -> str:
        return f"<Assumptions from {self.document.name}>"

    def to_toml(self) -> str:
        """One file that stands alone, with all inheritance, overrides and defaults resolved."""
        return tomli_w.dumps(self.settings.model_dump(exclude_none=True, serialize_as_any=True))

    @property
    def plugins(self) -> dict[str, str]:
        """The fingerprint of each outside model in use."""
        outside = (model for model in self._models() if isinstance(model, OutsideModel))
        return {model.model: model.fingerprint for model in outside}

    def _models(self) -> Iterator[Model]:
        yield self.settings.market.rates
        yield from (line.lapse for line in self.settings.lines.values())


Source = str | Path | Assumptions


def resolve(
    source: Source, overrides: Mapping[str, Any], lapse: Any = None, rates: Any = None
) -> Assumptions:
    """Read the source, name the given models, then apply the overrides, and validate."""
    if isinstance(source, Assumptions):
        document, stored = source.document, source.stored_plugins
    elif isinstance(source, str | Path):
        document = read_document(source)
        stored = stored_manifest(source).get("plugins", {})
    else:
        raise InputError(f"assumptions: found {source!r}, expected a file, a folder or a preset")

    models = {} if rates is None else {"market": {"rates": rates}}
    if lapse is not None and isinstance(lines := document.data.get("lines"), dict):
        models["lines"] = {name: {"lapse": lapse} for name in lines}
    document = document.updated(models, "override").overridden(overrides)
    assumptions = Assumptions(document.validate(AllSettings), document, stored)

    used = assumptions.plugins
    if changed := [name for name in used if stored.get(name, used[name]) != used[name]]:
        raise InputError(
            *(
                f"{document.name}: the code of the model '{name}' has changed since this run; "
                "restore it, or copy the file out of the run folder to run the new code"
                for name in changed
            )
        )
    return assumptions
