"""Where the blocks of a run are computed."""

import logging
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING, TypeAlias

from alm.execution.blocks import Workers, available_cores
from alm.execution.processes import with_processes
from alm.inputs.doubts import held_doubts
from alm.inputs.errors import InputError
from alm.projection.assumptions import Assumptions

if TYPE_CHECKING:
    from distributed import Client

Scheduler: TypeAlias = "str | Client | None"

_NEEDED_BY_PROCESSES = ("alm.projection.engine", "scipy.stats")
_CONNECT_SECONDS = 4
_CERTIFICATES = (
    "ca-file, client.cert and client.key under distributed.comm.tls in Dask's configuration"
)


def thread_count(workers: int | None) -> int:
    if workers is None:
        return available_cores()
    if not isinstance(workers, int) or workers < 1:
        raise InputError(f"workers: found {workers!r}, expected a whole number from 1")
    return workers


@contextmanager
def workers_of(
    workers: int | None, scheduler: Scheduler, *companies: Assumptions
) -> Iterator[Workers]:
    """This machine's cores, or a cluster. A client that was passed in stays open.

    Work that may take long names its ``companies``, and can then get further processes.
    """
    if scheduler is None:
        if _gain_from_processes(companies):
            with with_processes(thread_count(workers), _NEEDED_BY_PROCESSES) as local:
                yield local
        else:
            yield thread_count(workers)
        return
    if workers is not None:
        raise InputError("workers: counts local threads, so it does not go with a scheduler")
    try:
        from distributed import Client

        from alm.execution.cluster import DaskCluster
    except ImportError:
        raise InputError(
            "scheduler: needs dask.distributed; install it with: pip install distributed"
        ) from None

    if isinstance(scheduler, Client):
        if scheduler.status != "running" or scheduler.asynchronous:
            raise InputError("scheduler: the client is closed or asynchronous")
        yield DaskCluster(scheduler)
        return
    client = _connect(scheduler)
    # A client that loses its scheduler logs pages of tracebacks. The run says so in a line.
    log = logging.getLogger("distributed.client")
    was, log.disabled = log.disabled, True
    try:
        yield DaskCluster(client)
    finally:
        with suppress(OSError):
            client.close(timeout=1)  # type: ignore[no-untyped-call]
        log.disabled = was


def _gain_from_processes(companies: Sequence[Assumptions]) -> bool:
    """Only inner paths do. A user's own model stays in the process that it may depend on."""
    with held_doubts():
        methods = {
            each.with_default_method(projected=False).settings.valuation.method
            for each in companies
        }
    return bool(methods - {"fast"}) and not any(each.plugins for each in companies)


def _connect(address: object) -> "Client":
    from distributed import Client

    expected = "expected an address such as tcp://10.0.0.5:8786, or a distributed.Client"
    if not isinstance(address, str) or not address.rpartition(":")[2].isdigit():
        raise InputError(f"scheduler: found {address!r}, {expected}")
    _check_certificates(address)
    try:
        return Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)  # type: ignore[no-untyped-call]
    except (ValueError, ImportError, RuntimeError) as error:
        raise InputError(f"scheduler: found {address!r} ({error}), {expected}") from None
    except OSError as error:
        if _is_refused_certificate(error):
            problem = f"the TLS handshake with {address} failed"
            raise InputError(f"scheduler: {problem}; check {_CERTIFICATES}") from None
        raise InputError(
            f"scheduler: no answer from {address} within {_CONNECT_SECONDS} seconds; "
            "check the address, and that `dask scheduler` runs there"
        ) from None


def _check_certificates(address: str) -> None:
    from distributed import Security

    try:
        context = Security().get_connection_args("client")["ssl_context"]  # type: ignore[no-untyped-call]
    except (OSError, ValueError) as error:
        problem = f"the TLS certificates cannot be read ({error})"
        raise InputError(f"scheduler: {problem}; check {_CERTIFICATES}") from None
    if context is None and address.startswith(("tls://", "wss://")):
        raise InputError(f"scheduler: {address} needs TLS certificates; set {_CERTIFICATES}")


def _is_refused_certificate(error: BaseException | None) -> bool:
    import ssl

    while error and not isinstance(error, ssl.SSLError):
        error = error.__cause__ or error.__context__
    return error is not None
